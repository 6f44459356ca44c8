package venue

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func parseSchedule(keys string) (*Venue, error) {
	return Parse("v.toml", []byte("schedule = {"+keys+"}\n"+SampleText))
}

func TestScheduleDue(t *testing.T) {
	const usual = `time-zone = "America/New_York", pre-open = "07:00", open = 09:30:00, close = "16:00", holidays = [2027-03-26]`
	const nights = `time-zone = "America/New_York", days = ["Sun"], close = "05:00", `
	for name, c := range map[string]struct{ keys, done, now, want string }{
		"first start while open": {usual, "", "03-10 15:00", "open 03-10 14:30"},
		"first start on Sunday":  {usual, "", "03-07 15:00", "close 03-05 21:00"},
		"just before":            {usual, "03-10 12:00", "03-10 14:29", ""},
		"on the dot":             {usual, "03-10 12:00", "03-10 14:30", "open 03-10 14:30"},
		"once":                   {usual, "03-10 14:30", "03-10 14:31", ""},
		"clock set back":         {usual, "03-10 21:00", "03-10 15:00", ""},
		"down for days":          {usual, "03-08 14:30", "03-11 15:00", "pre-open 03-11 12:00, open 03-11 14:30"},
		"a whole day missed":     {usual, "03-08 14:30", "03-09 22:00", "close 03-09 21:00"},
		"summer time":            {usual, "03-12 21:00", "03-15 13:30", "pre-open 03-15 11:00, open 03-15 13:30"},
		"holiday":                {usual, "03-25 20:00", "03-26 15:00", ""},
		"skipped times":          {nights + `pre-open = "02:10", open = "02:30"`, "03-07 10:00", "03-14 07:00", "pre-open 03-14 07:00, open 03-14 07:00"},
		"before skipped times":   {nights + `pre-open = "02:10", open = "02:30"`, "03-07 10:00", "03-14 06:59", ""},
		"a repeated time":        {nights + `pre-open = "01:00", open = "01:30"`, "11-07 05:00", "11-07 06:10", "open 11-07 05:30"},
		"its second coming":      {nights + `pre-open = "01:00", open = "01:30"`, "11-07 05:30", "11-07 06:30", ""},
	} {
		v, err := parseSchedule(c.keys)
		if err != nil {
			t.Fatal(name, err)
		}
		done, _ := time.Parse("2006-01-02 15:04", "2027-"+c.done)
		now, _ := time.Parse("2006-01-02 15:04", "2027-"+c.now)
		var got []string
		for _, step := range v.Schedule.Due(done, now) {
			got = append(got, fmt.Sprint(step.Phase, " ", step.At.Round(time.Second).UTC().Format("01-02 15:04")))
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
		if next := v.Schedule.Next(now); !next.At.After(now) || len(v.Schedule.Due(now, next.At.Add(-1))) > 0 || len(v.Schedule.Due(now, next.At)) == 0 {
			t.Errorf("%s: the next step is not %v", name, next)
		}
	}
}

func TestScheduleMistakes(t *testing.T) {
	const times, zone = `, pre-open = "07:00", open = "09:30", close = "16:00"`, `time-zone = "UTC"`
	for keys, want := range map[string]string{
		times[1:]:                                   "schedule.time-zone: missing",
		`time-zone = "Mars"` + times:                `"Mars" is not a time zone`,
		`time-zone = "Local"` + times:               `"Local" is not a time zone`,
		zone + times + `, days = []`:                "at least one day",
		zone + times + `, days = ["monday"]`:        "expected one of sun, mon",
		zone + times + `, holidays = ["2027-2-30"]`: "expected a list of dates",

		zone + `, pre-open = "07:00", open = "09:30", close = "24:00"`: "schedule.close: expected a time of day",
		zone + `, pre-open = "07:00", open = "07:00", close = "16:00"`: "schedule.open: it must be later in the day than pre-open",
	} {
		if _, err := parseSchedule(keys); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}
