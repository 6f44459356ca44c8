package store

import (
	"fmt"
	"slices"
	"time"

	"github.com/curb/curb/internal/journal"
)

// The days that a directory keeps, as the tools see them. The files of a day that has ended never
// change, so it can be read while the venue runs.

// AllDays, in place of a day's number, stands for every day that is kept.
const AllDays = 0

// KeptDay describes one day of a directory.
type KeptDay struct {
	// Number counts the directory's days from 1.
	Number int
	// Began and Ended are zero where they are not known, as for the end of the present day.
	Began, Ended time.Time
	// Bytes is the size of the journals of a day that has ended.
	Bytes uint64
}

// readDays returns each shard's history, with the day of every snapshot.
func readDays(disk journal.Disk) (s *Survey, err error) {
	s = &Survey{disk: disk}
	if err := s.readHistories(func(manifest) error { return nil }); err != nil {
		return nil, err
	}
	for _, found := range s.shards {
		if err := found.history.fillDays(disk); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Days lists the days that the directory at path keeps, oldest first. Its venue may be running.
func Days(path string) (days []KeptDay, err error) {
	err = readUnlocked(path, func(disk journal.Disk) error {
		s, err := readDays(disk)
		if err != nil {
			return err
		}
		for _, head := range slices.CompactFunc(slices.Clone(s.shards[0].history), func(a, b snapshotHead) bool { return a.Day == b.Day }) {
			days = append(days, s.describe(head.Day))
		}
		return nil
	})
	return days, err
}

func (s *Survey) describe(number int) KeptDay {
	day := KeptDay{Number: number}
	for _, found := range s.shards {
		part, ended, err := found.history.ofDay(number)
		if err != nil {
			continue // this shard is a step ahead of the first in expiring it, or behind in starting it
		}
		if nanos := part[0].Nanos; nanos != 0 {
			day.Began = time.Unix(0, nanos)
		}
		if last := part[len(part)-1]; ended {
			if day.Bytes += uint64(last.Position - part[0].Position); last.Nanos != 0 {
				day.Ended = time.Unix(0, last.Nanos)
			}
		}
	}
	return day
}

// ReadDay calls read with a survey of one day of the directory at path, or of AllDays. Unless that is a
// day which has ended, it refuses the directory of a running venue.
func ReadDay(path string, day int, read func(*Survey) error) error {
	ended := false
	if day != AllDays {
		err := readUnlocked(path, func(disk journal.Disk) error {
			s, err := readDays(disk)
			if err == nil {
				ended, err = s.narrowTo(day)
			}
			if err == nil && ended {
				err = read(s)
			}
			return err
		})
		if err != nil || ended {
			return err
		}
	}
	return Read(path, func(disk journal.Disk) error {
		s, err := InspectDay(disk, day)
		if err != nil {
			return err
		}
		defer s.Close()
		return read(s)
	})
}

// InspectDay is Inspect, for a survey whose replays cover one day, or AllDays.
func InspectDay(disk journal.Disk, day int) (*Survey, error) {
	s, err := Inspect(disk)
	if err != nil || day == AllDays {
		return s, err
	}
	for i := 0; i < len(s.shards) && err == nil; i++ {
		err = s.shards[i].history.fillDays(disk)
	}
	if err == nil {
		_, err = s.narrowTo(day)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// narrowTo limits the replays to one day, and reports whether every shard has ended it.
func (s *Survey) narrowTo(day int) (ended bool, err error) {
	ended = true
	for i, found := range s.shards {
		if found.history, found.ended, err = found.history.ofDay(day); err != nil {
			if len(s.shards) > 1 {
				err = fmt.Errorf("shard %d: %w", i, err)
			}
			return false, err
		}
		ended = ended && found.ended
	}
	return ended, nil
}
