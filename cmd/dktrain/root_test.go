package main

import (
	"strings"
	"testing"
)

func TestWrongCalls(t *testing.T) {
	workspace(t)
	before := files(t, ".")
	for line, part := range map[string]string{
		"":                              "give a command",
		"trian":                         "nearest is train",
		"help nothing":                  "unknown command",
		"completion":                    "bash",
		"inspect":                       "MODEL",
		"inspect a b":                   `"b"`,
		"inspect ou.toml --colour":      "--colour",
		"inspect ou.toml --set mu":      "NAME=V",
		"inspect ou.toml --set =1":      "NAME=V",
		"inspect ou.toml --set mu=x":    `"x"`,
		"inspect ou.toml --set mu=NaN":  "finite",
		"inspect ou.toml --set nu=1":    `"nu"`,
		"inspect ou.toml --set mu=1,2":  "mu",
		"inspect ou.toml --dt 0":        "--dt",
		"inspect ou.toml --dt 1e-20":    "steps",
		"inspect ou.toml --horizon Inf": "--horizon",

		"sample ou.toml":                            "-n",
		"sample ou.toml -n":                         "needs an argument",
		"sample ou.toml -n 0":                       "1 or more",
		"sample ou.toml -n -5":                      "1 or more",
		"sample ou.toml -n 1.5":                     "whole",
		"sample ou.toml -n 1e30":                    "at most",
		"sample ou.toml -n 1 --dt NaN":              "--dt",
		"sample ou.toml -n 1 --seed -1":             "--seed",
		"sample ou.toml -n 1 --workers -1":          "--workers",
		"sample ou.toml -n 1 --workers 1e6":         "--workers",
		"sample ou.toml -n 1 --precision half":      "float64 or float32",
		"sample ou.toml -n 1 --format xls":          "parquet",
		"sample ou.toml -n 1 -o out.xls":            "--format",
		"sample ou.toml -n 1 --output=":             "empty",
		"data nothing -n 1":                         "moons",
		"data moons -n 1e9":                         "at most",
		"eval ou.toml":                              "DATA",
		"train":                                     "DATA",
		"train line.csv --updates 0":                "--updates",
		"train line.csv --lr -1":                    "--lr",
		"train line.csv --alpha -1":                 "auto",
		"train line.csv --weights heavy":            "balanced or nearest",
		"train line.csv --optimizer lbfgs":          "adam or sgd",
		"train line.csv --schedule linear":          "cosine or constant",
		"train line.csv --trace some":               "hutchinson",
		"train line.csv --hold-out 0.9":             "0.5",
		"train line.csv --hidden 4,,4":              "--hidden",
		"train line.csv --checkpoint-every 0":       "30s",
		"train line.csv --decimal both":             "--decimal",
		"train line.csv --columns a,a":              "twice",
		"train line.csv --window 1":                 "--stationary",
		"train line.csv -o - --json":                "binary",
		"train line.csv -o - --resume":              "checkpoint",
		"train line.csv -o r --report r":            "both",
		"train line.csv --paths 4 --neighbors 5":    "--neighbors",
		"train line.csv --model ou.toml --hidden 4": "mlp",

		"response ou.toml":                             "--bins",
		"response ou.toml --bins 0:1":                  "LO:HI:N",
		"response ou.toml --bins 1:0:4":                "below",
		"response ou.toml --bins 0:1:0":                "for N",
		"response ou.toml --bins 0:NaN:4":              "finite",
		"response ou.toml --bins 0:1:4 --method best":  "dk, exact or kernel",
		"response ou.toml --bins 0:1:4 --coordinate 1": "x0",
		"response ou.toml --bins 0:1:4 --neighbors 3":  "--at",
		"response ou.toml --at 0 --coordinate 0":       "--bins",
		"response ou.toml --at 0 --burn-in 0":          "--stationary",
		"response ou.toml --at 0 --plot p.bmp":         ".png",
		"response ou.toml --at absent.csv":             "neither",
		"response lorenz5 --at 1,2":                    "dimension 5",
		"response lorenz5 --observable x":              "scalar",
		"response lorenz5 --observable sum(x":          "column 4",
	} {
		equal(t, line+": output", call(line).failed(t, exitWrongCall, part).stdout, "")
	}
	equal(t, "files", files(t, "."), before)
}

func TestUnreadableInputsFail(t *testing.T) {
	workspace(t)
	write(t, "cut.safetensors", "\x40\x00\x00\x00\x00\x00\x00\x00{")
	writeModel(t, "typo.toml", "dim = 1\ndrift = '-y'\ndiffusion = '1'")
	for line, part := range map[string]string{
		"inspect absent":          "lorenz20",
		"inspect cut.safetensors": "cut.safetensors",
		"sample typo.toml -n 1":   "typo.toml:",
		"sample mlp -n 1":         "train",
		"train absent.csv":        "absent.csv",
		"train -":                 "standard input",
		"eval ou.toml .":          "folder",
	} {
		call(line).failed(t, exitFailed, part)
	}
}

func TestHelpVersionAndCompletion(t *testing.T) {
	workspace(t)
	for _, cmd := range (&app{}).rootCommand().Commands() {
		mentions(t, succeed(t, cmd.Name()+" --help").stdout, "Examples:", "dktrain "+cmd.Name())
	}
	version = "v1.2.3"
	defer func() { version = "" }()
	equal(t, "version", succeed(t, "--version").stdout, "dktrain v1.2.3\n")
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		mentions(t, succeed(t, "completion "+shell).stdout, "dktrain", "__complete")
	}
	for line, want := range map[string]string{
		"sample lorenz4":                 "lorenz40",
		"train line.csv --model m":       "mlp",
		"train line.csv --weights=":      "balanced nearest",
		"response ou.toml --method=":     "dk exact kernel",
		"inspect ou.toml --set=":         "mu= s=",
		"train d --model ou.toml --set=": "mu= s=",
	} {
		offered, _, _ := strings.Cut(succeed(t, "__complete "+line).stdout, "\n:")
		equal(t, line, strings.ReplaceAll(offered, "\n", " "), want)
	}
	mentions(t, succeed(t, "__complete sample", "").stdout, "bump1d", "ou.toml")
}

func TestWorkersDoNotChangeAByte(t *testing.T) {
	workspace(t)
	for _, line := range []string{
		"sample lorenz5 -n 30000 --dt 0.02 --horizon 0.1",
		"sample ou.toml -n 5 --format tsv",
		"train plane.csv -o -" + tiny + "--paths 300",
		"response lorenz5 --bins 0:8:3 --observable x[1] --at 1,2,3,4,5 --paths 2000 --json",
		"eval ou.toml line.csv -n 500 --paths 8000 --json",
	} {
		if one := succeed(t, line+" --workers 1").stdout; one == "" || succeed(t, line+" --workers 3").stdout != one {
			t.Errorf("%s depends on --workers", line)
		} else if succeed(t, line+" --seed 1").stdout == one {
			t.Errorf("%s does not depend on --seed", line)
		}
	}
}

func TestInspect(t *testing.T) {
	j := callJSON(t, "inspect lorenz5 --set forcing=8 --set centre=-1 --horizon 2 --dt 0.3")
	hasKeys(t, j, "alpha stationary shapes warnings")
	equal(t, "dim", string(j["dim"]), "5")
	equal(t, "columns", string(j["columns"]), `["x0","x1","x2","x3","x4"]`)
	equal(t, "times", string(j["horizon"])+" "+string(j["dt"]), "2 0.3")
	equal(t, "params", string(j["params"]), `{"centre":[-1],"forcing":[8,8,8,8,8]}`)
	mentions(t, succeed(t, "inspect lorenz5 --set forcing=1,2,3,4,5").stdout, "forcing [5]  1 2 3 4 5", "6 numbers")
	succeed(t, "inspect lorenz5 --horizon 1e-11 --dt 1e-14")
	succeed(t, "inspect lorenz5 --horizon 1e11 --dt 1e9")
}
