package venue

import (
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // a schedule must not depend on what the machine has installed

	"github.com/pelletier/go-toml/v2/unstable"
)

// Phase is a part of the scheduled day. The values are stored in journals.
type Phase uint8

// The phases, in the order of a day.
const (
	PreOpen Phase = iota
	Open
	Closed
	Phases // how many there are
)

// String returns the key that gives the phase's time.
func (p Phase) String() string { return [...]string{"pre-open", "open", "close"}[p] }

// Step is the start of a phase on one trading day.
type Step struct {
	Phase Phase
	At    time.Time
}

// Schedule is the times of the trading day, for every market. No data directory
// stores it: each step that it causes is a command.
type Schedule struct {
	Zone *time.Location
	// Times are what the zone's clocks read, from midnight.
	Times    [Phases]time.Duration
	Days     [7]bool     // by time.Weekday; at least one is set
	Holidays []time.Time // midnights in UTC, sorted
}

const (
	maxHolidays = 10_000
	calendarDay = 24 * time.Hour
)

var dayNames = []string{"sun", "mon", "tue", "wed", "thu", "fri", "sat"}

func (b *builder) schedule(root *table) {
	if !root.has("schedule") {
		return
	}
	t := root.sub("schedule")
	t.allow("time-zone", "pre-open", "open", "close", "days", "holidays")
	t.require("time-zone", "pre-open", "open", "close")
	b.Schedule = &Schedule{Zone: t.zone("time-zone"), Days: t.weekdays("days"), Holidays: t.dates("holidays")}
	times := &b.Schedule.Times
	for phase := range Phases {
		times[phase] = t.timeOfDay(phase.String())
	}
	for phase := Open; phase < Phases && len(t.doc.mistakes) == 0; phase++ {
		if times[phase] <= times[phase-1] {
			t.fail(phase.String(), "it must be later in the day than %v", phase-1)
		}
	}
}

func (t *table) zone(key string) *time.Location {
	name := t.text(key, "UTC")
	zone, err := time.LoadLocation(name)
	// Standbys on other machines must read the same times.
	if err != nil || name == "" || name == "Local" {
		t.fail(key, `%.80q is not a time zone such as "America/New_York" or "UTC"`, name)
	}
	return zone
}

func (t *table) timeOfDay(key string) time.Duration {
	v := t.find(key)
	if v == nil {
		return 0
	}
	for _, layout := range []string{time.TimeOnly, "15:04"} {
		if at, err := time.Parse(layout, v.text); err == nil {
			return at.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC))
		}
	}
	t.fail(key, `expected a time of day, such as "09:30" or "16:00:00"`)
	return 0
}

func (t *table) weekdays(key string) (days [7]bool) {
	if !t.has(key) {
		return [7]bool{false, true, true, true, true, true, false}
	}
	for _, item := range t.list(key, unstable.String, `a list such as ["mon", "tue"]`) {
		if i := slices.Index(dayNames, strings.ToLower(item.text)); i >= 0 {
			days[i] = true
		} else {
			t.fail(key, "%.80q: expected one of %s", item.text, strings.Join(dayNames, ", "))
		}
	}
	if days == [7]bool{} {
		t.fail(key, "it needs at least one day")
	}
	return days
}

func (t *table) dates(key string) (dates []time.Time) {
	const expected = `a list of dates such as ["2027-01-01"]`
	v := t.typed(key, unstable.Array, expected)
	if v == nil {
		return nil
	}
	if len(v.items) > maxHolidays {
		t.fail(key, "there may be at most %d", maxHolidays)
		return nil
	}
	for _, item := range v.items {
		date, err := time.Parse(time.DateOnly, item.text)
		if err != nil {
			t.fail(key, "%.80q: expected %s", item.text, expected)
		}
		dates = append(dates, date)
	}
	slices.SortFunc(dates, time.Time.Compare)
	return dates
}

// Due returns the steps that bring a venue to the phase that now calls for. done
// is the time of the last step that it ran, or zero. Steps that have been
// overtaken are left out, except that no day opens without having started.
func (s *Schedule) Due(done, now time.Time) []Step {
	date, latest := s.latest(now)
	if !latest.At.After(done) {
		return nil
	}
	if start := s.step(date, PreOpen); latest.Phase == Open && !done.IsZero() && start.At.After(done) {
		return []Step{start, latest}
	}
	return []Step{latest}
}

// Next returns the first step after now.
func (s *Schedule) Next(now time.Time) Step {
	for date := dateOf(now.In(s.Zone)); ; date = date.Add(calendarDay) {
		for phase := PreOpen; phase < Phases && s.trades(date); phase++ {
			if step := s.step(date, phase); step.At.After(now) {
				return step
			}
		}
	}
}

// latest returns the last step at or before now, and its date.
func (s *Schedule) latest(now time.Time) (time.Time, Step) {
	for date := dateOf(now.In(s.Zone)); ; date = date.Add(-calendarDay) {
		for phase := Phases; phase > 0 && s.trades(date); phase-- {
			if step := s.step(date, phase-1); !step.At.After(now) {
				return date, step
			}
		}
	}
}

func dateOf(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC)
}

func (s *Schedule) trades(date time.Time) bool {
	_, holiday := slices.BinarySearchFunc(s.Holidays, date, time.Time.Compare)
	return s.Days[date.Weekday()] && !holiday
}

// step is at the first moment when the zone's clocks read its time or later. So a
// time that a change of clocks repeats comes once, and one that it skips comes at
// the change; time.Date promises neither.
func (s *Schedule) step(date time.Time, phase Phase) Step {
	reading := date.Add(s.Times[phase])
	for from := reading.Add(-calendarDay).In(s.Zone); ; {
		_, offset := from.Zone()
		at := reading.Add(-time.Duration(offset) * time.Second).In(s.Zone)
		if at.Before(from) {
			// Steps that share a change of clocks keep their order.
			return Step{phase, from.Add(time.Duration(phase) - time.Duration(Phases))}
		}
		if _, from = from.ZoneBounds(); from.IsZero() || at.Before(from) {
			return Step{phase, at}
		}
	}
}
