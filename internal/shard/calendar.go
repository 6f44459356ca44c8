package shard

import (
	"encoding/binary"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
)

// The steps of a schedule. None of them ends a halt.

// ScheduledNanos returns when the last scheduled step that ran was due, or 0.
func (s *State) ScheduledNanos() int64 { return s.scheduledNanos }

// CalendarStep returns the payload of a Calendar command. dueNanos is 0 for a
// step that no schedule gave.
func CalendarStep(phase venue.Phase, dueNanos int64) []byte {
	return binary.LittleEndian.AppendUint64([]byte{byte(phase)}, uint64(dueNanos))
}

// ParseCalendarStep undoes CalendarStep.
func ParseCalendarStep(payload []byte) (phase venue.Phase, dueNanos int64, ok bool) {
	if len(payload) != 1+8 || venue.Phase(payload[0]) >= venue.Phases {
		return 0, 0, false
	}
	return venue.Phase(payload[0]), int64(binary.LittleEndian.Uint64(payload[1:])), true
}

func (s *State) runCalendar(payload []byte) {
	phase, dueNanos, ok := ParseCalendarStep(payload)
	if !ok {
		return
	}
	s.scheduledNanos = max(s.scheduledNanos, dueNanos)
	switch phase {
	case venue.PreOpen:
		s.keepingHalts(s.endDay)
	case venue.Closed:
		s.keepingHalts(s.closeAll)
	default:
		// A strategy is listed after its legs, and so opens after them.
		for i := range s.listings {
			if s.listings[i].state == core.PreOpen {
				_ = s.matcher.Open(core.SymbolID(i))
				s.flush()
			}
		}
	}
}

// runStartDay keeps the halts that outlived the end of the day before.
func (s *State) runStartDay() {
	if s.dayEnded {
		s.keepingHalts(s.startDay)
	} else {
		s.startDay()
	}
}

// keepingHalts halts again whatever was halted before step. This is end-of-day
// work, and allocates.
func (s *State) keepingHalts(step func()) {
	var halted []core.SymbolID
	for i := range s.listings {
		if s.listings[i].state == core.Halted {
			halted = append(halted, core.SymbolID(i))
		}
	}
	step()
	for _, symbol := range halted {
		_ = s.matcher.Halt(symbol)
		s.flush()
	}
}
