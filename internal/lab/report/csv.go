package report

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"mcpttd/internal/lab/sim"
	"mcpttd/internal/lab/timeline"
)

// A CSV file has a row for each trial: its file, its seed, the swept values, whether it passed, and its figures.
const fileColumn, seedColumn, passedColumn = "file", "seed", "passed"

func meanColumn(m timeline.Metric) string {
	if m.IsTime() {
		return m.Meaning().Key + "_ms"
	}
	return m.Meaning().Key
}

// WriteCSV leaves a figure empty if the trial did not measure it.
func (s *Study) WriteCSV(w io.Writer) error {
	header := []string{fileColumn, seedColumn}
	for _, sweep := range s.Sweeps {
		header = append(header, sweep.Key)
	}
	header = append(header, passedColumn)
	for _, m := range timeline.Metrics() {
		if header = append(header, meanColumn(m)); m.IsTime() {
			header = append(header, m.Meaning().Key+"_max_ms")
		}
	}
	rows := [][]string{header}
	for _, c := range s.Cases {
		for _, trial := range c.Rows {
			rows = append(rows, rowOf(c, trial))
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// WriteCSV writes the run as a study of one trial.
func (r *Report) WriteCSV(w io.Writer, file string) error {
	var seed uint64
	if r.Seed != nil {
		seed = *r.Seed
	}
	only := Case{File: file, Summary: &sim.Summary{Rows: []sim.Trial{sim.TrialOf(seed, r.Passed, r.Samples)}}}
	return (&Study{Cases: []Case{only}}).WriteCSV(w)
}

func rowOf(c Case, trial sim.Trial) []string {
	file := c.File
	if strings.IndexAny(file, "=+-@") == 0 {
		// A spreadsheet would take it for a formula.
		file = "./" + file
	}
	row := slices.Concat([]string{file, strconv.FormatUint(trial.Seed, 10)}, c.Values, []string{strconv.FormatBool(trial.Passed)})
	for _, m := range timeline.Metrics() {
		if row = append(row, cellOf(trial.Mean[m])); m.IsTime() {
			row = append(row, cellOf(trial.Max[m]))
		}
	}
	return row
}

func cellOf(value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	return strconv.FormatFloat(math.Round(value*1e5)/1e5, 'f', -1, 64)
}

// ReadTrials reads a CSV file that sim or report has written, as one side of a comparison.
func ReadTrials(path string) (Side, error) {
	side := Side{Name: path, Passed: true, isTrials: true, scopes: map[string]*scope{}}
	rows, err := readRows(path)
	if err != nil {
		return side, err
	}
	header := rows[0]
	seed, passed := slices.Index(header, seedColumn), slices.Index(header, passedColumn)
	if seed < 1 || passed < seed || len(rows) == 1 {
		return side, fmt.Errorf("%s needs a header that begins with file, seed, the swept keys and passed, and then its trials; name a file as --csv wrote it", path)
	}
	names := shortNames(rows[1:], seed-1)
	for number, row := range rows[1:] {
		var words []string
		if len(names) > 1 {
			words = append(words, names[row[seed-1]])
		}
		meanings := slices.Clone(words)
		for i := seed + 1; i < passed; i++ {
			words, meanings = append(words, header[i]+"="+row[i]), append(meanings, header[i]+"="+meaningOf(header[i], row[i]))
		}
		// The sweeps may have been given in another order.
		slices.Sort(meanings)
		samples := side.samplesOf(cmp.Or(strings.Join(meanings, " "), everyLink), cmp.Or(strings.Join(words, " "), everyLink))
		side.Passed = side.Passed && strings.EqualFold(row[passed], "true")
		if err := addRow(samples, header, row); err != nil {
			return side, fmt.Errorf("%s:%d: %w", path, number+2, err)
		}
	}
	return side, nil
}

// shortNames leaves out the directories, which may differ from week to week, as far as the files in a column stay apart.
func shortNames(rows [][]string, column int) map[string]string {
	for depth := 1; ; depth++ {
		names, paths, isClear := map[string]string{}, map[string]string{}, true
		for _, row := range rows {
			parts := strings.FieldsFunc(row[column], func(r rune) bool { return r == '/' || r == '\\' })
			name, whole := strings.Join(parts[max(0, len(parts)-depth):], "/"), strings.Join(parts, "/")
			isClear = isClear && cmp.Or(paths[name], whole) == whole
			names[row[column]], paths[name] = name, whole
		}
		if isClear {
			return names
		}
	}
}

// readRows takes a file as spreadsheets save it.
func readRows(path string) ([][]string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	data, _, _ = transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	reader := csv.NewReader(bytes.NewReader(bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))))
	if i := bytes.IndexAny(data, ",;\t"); i >= 0 {
		reader.Comma = rune(data[i])
	}
	rows, err := reader.ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if rows = slices.DeleteFunc(rows, func(row []string) bool { return strings.Join(row, "") == "" }); len(rows) == 0 {
		return nil, fmt.Errorf("%s is empty; name a file that --csv wrote", path)
	}
	for i, name := range rows[0] {
		rows[0][i] = strings.ToLower(strings.TrimSpace(name))
	}
	return rows, nil
}

func addRow(samples *timeline.Samples, header, row []string) error {
	for _, m := range timeline.Metrics() {
		i := slices.Index(header, meanColumn(m))
		if i < 0 || row[i] == "" {
			continue
		}
		value, err := strconv.ParseFloat(strings.Replace(row[i], ",", ".", 1), 64)
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return fmt.Errorf("%s: %q is not a number", header[i], row[i])
		}
		samples[m] = append(samples[m], timeline.Sample{Value: value, Weight: 1})
	}
	return nil
}
