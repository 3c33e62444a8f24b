package main

import (
	"encoding/csv"
	"image/png"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dksde/dksde/internal/testkit"
)

func TestReproduceRunsEveryExperiment(t *testing.T) {
	t.Chdir(t.TempDir())
	var names, written []string
	for _, e := range field[[]object](t, callJSON(t, "reproduce --quick --seeds 1"), "experiments") {
		name := field[string](t, e, "name")
		hasKeys(t, e, "seeds paper_settings our_settings warnings")
		names, written = append(names, name), append(written, field[[]string](t, e, "files")...)
		for _, value := range field[[]object](t, e, "values") {
			hasKeys(t, value, "min max paper reference")
			if field[*float64](t, value, "ours") == nil {
				t.Errorf("%s has no value for %s", name, value["quantity"])
			}
		}
		mentions(t, strings.Join(field[[]string](t, e, "notes"), " "), "quick run")
	}
	equal(t, "experiments", strings.Join(names, " "), "response1d lorenz40 bump1d lorenz5 lorenz20")
	slices.Sort(written)
	equal(t, "files", files(t, "reproduction"), strings.Join(written, " "))
	mentions(t, strings.Join(written, " "), "response1d-slopes.png", "lorenz40-response.png", "bump1d-histograms.png", "lorenz5-history.png", "lorenz20-scatter.png", "lorenz20-sweeps.png")
	mentions(t, read(t, "reproduction/lorenz20.html"), "centre cannot be identified")
	for _, file := range written {
		content := strings.NewReader(read(t, filepath.Join("reproduction", file)))
		switch filepath.Ext(file) {
		case ".png":
			_, err := png.Decode(content)
			testkit.NoError(t, err)
		case ".csv":
			if rows, err := csv.NewReader(content).ReadAll(); err != nil || len(rows) < 2 {
				t.Errorf("%s has %d rows: %v", file, len(rows), err)
			}
		}
	}
}

func TestReproducePrintsThePapersValues(t *testing.T) {
	t.Chdir(t.TempDir())
	text := succeed(t, "reproduce bump1d --seed 5 --seeds 2 -o a/b").stdout
	mentions(t, text, "Seeds: 5 to 6", "Our settings: horizon 1", "0.09", `"reference" is not from the paper`)
	equal(t, "files", files(t, "a/b"), "bump1d-histograms.png bump1d-history.csv bump1d-runs.csv bump1d-summary.csv bump1d.html")
}

func TestReproduceRefusesBeforeAnyWork(t *testing.T) {
	t.Chdir(t.TempDir())
	call("reproduce lorenz").failed(t, exitWrongCall, "lorenz20")
	call("reproduce bump1d lorenz5").failed(t, exitWrongCall, "lorenz5")
	call("reproduce --seeds 0").failed(t, exitWrongCall, "--seeds")
	call("reproduce --seeds 1e9").failed(t, exitWrongCall, "--seeds")
	equal(t, "files", files(t, "."), "")
	write(t, "taken", "")
	call("reproduce -o taken").failed(t, exitFailed, "taken")
}
