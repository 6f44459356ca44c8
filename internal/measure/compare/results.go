package compare

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"

	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/textfile"
	"github.com/curb/curb/perf"
)

const (
	maxResultsBytes = 256 << 20
	// maxNameBytes bounds the width of the printed table, to which every row is padded.
	maxNameBytes = 1024
)

// Results holds the reports in one file, which make up one side of a comparison.
// Nothing changes them once they are read, so any goroutine may use them.
type Results []perf.Report

// ReadResults reads a file of one JSON report, or of several one after another, as
// repeated runs with >> leave them.
func ReadResults(path string) (Results, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	results, err := decodeResults(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return results, nil
}

func decodeResults(source io.Reader) (results Results, err error) {
	limited := &io.LimitedReader{R: textfile.NewReader(source), N: maxResultsBytes}
	for decoder := json.NewDecoder(&affordingReader{Reader: limited}); ; {
		var document perf.Report
		err := decodeDocument(decoder, &document)
		switch _, short := errors.AsType[*memory.Shortage](err); {
		case short:
			return nil, err
		case limited.N == 0:
			return nil, errors.New("the file is over the limit of 256 MiB")
		case errors.Is(err, io.EOF) && len(results) == 0:
			return nil, errors.New("the file is empty")
		case errors.Is(err, io.EOF):
			return results, nil
		case err != nil:
			return nil, fmt.Errorf("document %d is not the --json output of bench, load or capacity: %w", len(results)+1, err)
		}
		if err := checkDocument(&document); err != nil {
			return nil, fmt.Errorf("document %d %w", len(results)+1, err)
		}
		if results, err = memory.Append(results, document); err != nil {
			return nil, tooMany(err)
		}
	}
}

func decodeDocument(decoder *json.Decoder, into *perf.Report) error {
	var text json.RawMessage
	if err := decoder.Decode(&text); err != nil {
		return err
	}
	if err := affordDecoding(text); err != nil {
		return err
	}
	return json.Unmarshal(text, into)
}

// checkDocument refuses a report whose figures are missing or impossible, which
// might otherwise pass as no regression. Its errors are worded to follow "document
// N".
func checkDocument(r *perf.Report) error {
	if len(r.Results) == 0 {
		return errors.New("has no results")
	}
	for name, part := range splitByName(r) {
		if name == "" {
			return errors.New("has a result without a name")
		} else if len(name) > maxNameBytes {
			return fmt.Errorf("has a result whose name is longer than %d bytes", maxNameBytes)
		}
		for _, s := range append(report.SamplesOf(&part, part.Results[0]), part.Results...) {
			if s.MessagesPerSecond < 0 || s.AllocsPerMessage < 0 || min(s.P50Nanos, s.P99Nanos, s.P999Nanos) < 0 {
				return fmt.Errorf("has a negative figure in %q", s.Name)
			}
			// A capacity search can find that no rate holds. Anywhere else, a 0
			// means that the figure is missing.
			if s.MessagesPerSecond == 0 && s.P50Nanos == 0 && s.Name != report.CapacityName {
				return fmt.Errorf("has no figures for %q", s.Name)
			}
		}
	}
	return nil
}

// splitByName yields, in order of first appearance, a report for each name with only the results
// and samples of that name. Searching the whole report for each would take quadratic time.
func splitByName(r *perf.Report) iter.Seq2[string, perf.Report] {
	group := func(all []perf.Result) map[string][]perf.Result {
		groups := map[string][]perf.Result{}
		for _, result := range all {
			groups[result.Name] = append(groups[result.Name], result)
		}
		return groups
	}
	return func(yield func(string, perf.Report) bool) {
		results, samples := group(r.Results), group(r.Samples)
		for i := range r.Results {
			name := r.Results[i].Name
			if part := (perf.Report{Results: results[name], Samples: samples[name], Runs: r.Runs}); part.Results != nil {
				if delete(results, name); !yield(name, part) {
					return
				}
			}
		}
	}
}

// side is one file's reports, arranged for comparing.
type side struct {
	// byName has, for each name, what the reports have of it.
	byName     map[string]Results
	conditions map[string][]string
}

func (rs Results) group() (side, error) {
	if err := affordGrouping(rs); err != nil {
		return side{}, err
	}
	s := side{map[string]Results{}, rs.conditions()}
	for i := range rs {
		for name, part := range splitByName(&rs[i]) {
			var err error
			if s.byName[name], err = memory.Append(s.byName[name], part); err != nil {
				return side{}, tooMany(err)
			}
		}
	}
	return s, nil
}

// strayRun returns the name of a run that belongs to no result of its report, if there is one.
func (rs Results) strayRun() (name string, found bool) {
	for i := range rs {
		named := map[string]bool{}
		for _, result := range rs[i].Results {
			named[result.Name] = true
		}
		for _, sample := range rs[i].Samples {
			if !named[sample.Name] {
				return sample.Name, true
			}
		}
	}
	return "", false
}

// names returns the name of each result once, in order of first appearance.
func (rs Results) names() (names []string) {
	seen := map[string]bool{}
	for _, document := range rs {
		for _, result := range document.Results {
			if !seen[result.Name] {
				seen[result.Name], names = true, append(names, result.Name)
			}
		}
	}
	return names
}

// medians returns the named result from each report. A report's result is the
// median of its runs.
func (rs Results) medians(name string) (medians []perf.Result) {
	for _, document := range rs {
		for _, result := range document.Results {
			if result.Name == name {
				medians = append(medians, result)
			}
		}
	}
	return medians
}

// runs returns every run of the named result, and separately the runs whose
// latencies were measured afresh. Some benchmarks time latency once and repeat it
// beside each throughput, and those copies must not pass for runs that agree.
func (rs Results) runs(name string) (all, timed []perf.Result) {
	for i := range rs {
		var samples []perf.Result
		for _, result := range rs[i : i+1].medians(name) {
			if len(samples) == 0 || len(rs[i].Samples)+len(rs[i].Runs) == 0 {
				samples = append(samples, report.SamplesOf(&rs[i], result)...)
			}
		}
		all = append(all, samples...)
		timed = append(timed, slices.CompactFunc(samples, func(a, b perf.Result) bool {
			return a.P50Nanos == b.P50Nanos && a.P99Nanos == b.P99Nanos && a.P999Nanos == b.P999Nanos
		})...)
	}
	return all, timed
}

// conditions returns, for each fact about the machine and each setting, the
// distinct values that the reports have. A key is worded as the start of the
// warning to give if the two sides differ in it.
func (rs Results) conditions() map[string][]string {
	conditions, seen := map[string][]string{}, map[[2]string]bool{}
	add := func(name, value string) {
		if pair := [2]string{name, value}; !seen[pair] {
			seen[pair], conditions[name] = true, append(conditions[name], value)
		}
	}
	for _, document := range rs {
		for _, fact := range report.MachineFacts(document.Machine) {
			add("machines differ in "+fact[0], fact[1])
		}
		for name, value := range document.Settings {
			if name != "runs" {
				add(fmt.Sprintf("settings differ in %.200q", name), value)
			}
		}
	}
	for _, values := range conditions {
		slices.Sort(values)
	}
	return conditions
}
