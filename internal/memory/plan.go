package memory

import (
	"cmp"
	"fmt"
	"slices"
)

// Plan is all that something will allocate, by the setting that sizes each part. The key is worded
// to follow "lower", and is empty for what no setting changes.
type Plan map[string]Need

// Add counts a need towards a setting.
func (p Plan) Add(setting string, need Need) { p[setting] = p[setting].Plus(need) }

// Include adds all of another plan.
func (p Plan) Include(other Plan) {
	for setting, need := range other {
		p.Add(setting, need)
	}
}

// Sum returns the need of the whole plan.
func (p Plan) Sum() (sum Need) {
	for _, need := range p {
		sum = sum.Plus(need)
	}
	return sum
}

// Check is the package's Check, with an error that also names the setting that costs most.
func (p Plan) Check() error { return p.explain(check(p.Sum())) }

// Foresee is Check for a plan that will be carried out later, or only in part. It collects no garbage.
func (p Plan) Foresee() error {
	r := measure()
	return p.explain(r.lacks(p.Sum()))
}

// Filled returns the plan as it stands once every page of it has been used.
func (p Plan) Filled() Plan {
	filled := Plan{}
	for setting, need := range p {
		need.Touched = need.Heap + need.Mapped
		filled[setting] = need
	}
	return filled
}

func (p Plan) explain(s *Shortage) error {
	if s == nil {
		return nil
	}
	var settings []string
	for setting, need := range p {
		if setting != "" && s.counts.of(need) > 0 {
			settings = append(settings, setting)
		}
	}
	if len(settings) == 0 {
		return s
	}
	dearest := slices.MaxFunc(settings, func(a, b string) int {
		return cmp.Or(cmp.Compare(s.counts.of(p[a]), s.counts.of(p[b])), cmp.Compare(a, b))
	})
	return fmt.Errorf("%w: lower %s (%s)", s, dearest, Format(s.counts.of(p[dearest])))
}
