package main

import (
	"math"
	"strings"
	"testing"

	"github.com/dksde/dksde/internal/testkit"
)

func TestEvalJSON(t *testing.T) {
	workspace(t)
	// The data are this model's own samples, for the same seed.
	j := callJSON(t, "eval ou.toml line.csv --set mu=1 -n 200 --paths 40000 --report r")
	hasKeys(t, j, "samples notes warnings log_likelihood_note log_likelihood_is_lower_bound")
	equal(t, "rows and columns", string(j["rows"])+string(j["columns"]), `200["x0"]`)
	testkit.WithinSE(t, "accuracy", field[float64](t, j, "accuracy"), 0.5, field[float64](t, j, "accuracy_se"), 4)
	testkit.WithinSE(t, "likelihood", field[float64](t, j, "log_likelihood"), -0.5*math.Log(2*math.Pi*math.E*ouVariance), field[float64](t, j, "log_likelihood_se"), 4)
	for _, side := range []string{"data", "samples"} {
		moments := field[object](t, field[[]object](t, j, "moments")[0], side)
		hasKeys(t, moments, "sd skewness excess_kurtosis min max")
		testkit.WithinSE(t, side, field[float64](t, moments, "mean"), ouGain, math.Sqrt(ouVariance/200), 4)
	}
	equal(t, "report", files(t, "r"), "index.html marginals.png")

	bad := callJSON(t, "eval ou.toml line.csv --set mu=20 -n 200 --paths 8000")
	equal(t, "a bad model", string(bad["accuracy"])+" "+string(bad["log_likelihood"]), "1 null")
	equal(t, "energy distances", field[float64](t, j, "energy_distance") < 0.05 && field[float64](t, bad, "energy_distance") > 10, true)
}

func TestEvalMatchesColumns(t *testing.T) {
	workspace(t)
	succeed(t, "train plane.csv"+tiny)
	const quick = " -n 100 --paths 800"
	plane := read(t, "plane.csv")
	write(t, "swapped.csv", strings.ReplaceAll(swapColumns(plane), "\n", ",NA\n"))
	write(t, "bare.csv", strings.TrimPrefix(plane, "a,b\n"))
	write(t, "numbered.csv", swapColumns(strings.Replace(plane, "a,b", "x0,x1", 1)))
	writeModel(t, "plain.toml", "dim = 2\ndrift = '[1, 0] - x'\ndiffusion = '1'")
	for model, others := range map[string][]string{"model.safetensors": {"swapped.csv", "bare.csv"}, "plain.toml": {"numbered.csv", "bare.csv"}} {
		want := callJSON(t, "eval "+model+" plane.csv"+quick)
		for _, data := range others {
			equal(t, model+" on "+data, string(callJSON(t, "eval "+model+" "+data+quick)["energy_distance"]), string(want["energy_distance"]))
		}
	}
	call("eval model.safetensors line.csv").failed(t, exitFailed, `"a"`, "dimension 2")
	call("eval plain.toml line.csv").failed(t, exitFailed, "dimension 2", "dimension 1")
}

func TestEvalSaysWhatItCannotMeasure(t *testing.T) {
	workspace(t)
	write(t, "one.csv", "0.5\n")
	mentions(t, succeed(t, "eval ou.toml one.csv -n 1 --report r").stderr, "no accuracy")
	write(t, "copies.csv", strings.Repeat("0.5\n0.25\n-1\n", 20))
	mentions(t, succeed(t, "eval ou.toml copies.csv -n 100").stderr, "equal another row")
	succeed(t, "sample lorenz5 -n 20 -o five.npy")
	mentions(t, succeed(t, "eval lorenz5 five.npy -n 20").stdout, "none", "5 dimensions", "x4")
}

func TestColumnNamesStayText(t *testing.T) {
	workspace(t)
	write(t, "odd.csv", strings.Replace(read(t, "plane.csv"), "a,b", "\"<script>\x1b[2J\u009b\u202e\nz\",=1+1", 1))
	var seen string
	for _, line := range []string{
		"train odd.csv --report t" + tiny, "inspect model.safetensors", "inspect model.safetensors --json",
		"sample model.safetensors -n 30 -o back.csv", "eval model.safetensors odd.csv -n 50 --paths 80 --report e",
		"eval model.safetensors back.csv -n 50 --paths 80", "response model.safetensors --bins 0:1:2 --paths 50",
	} {
		o := succeed(t, line)
		seen += o.stdout + o.stderr
	}
	seen += call("eval ou.toml odd.csv").failed(t, exitFailed).stderr
	pages := read(t, "t/index.html") + read(t, "e/index.html")
	equal(t, "control characters are shown", strings.ContainsAny(seen+pages+read(t, "back.csv"), "\x1b\u009b\u202e"), false)
	equal(t, "markup is in the pages", strings.Contains(pages, "<script"), false)
	mentions(t, pages, "&lt;script&gt;")
	mentions(t, read(t, "back.csv"), `"<script>\x1b[2J\u009b\u202e\nz","'=1+1"`)
}
