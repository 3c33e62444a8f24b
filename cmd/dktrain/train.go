package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/dksde/dksde/cmd/dktrain/internal/show"
	"github.com/dksde/dksde/internal/atomicfile"
	"github.com/dksde/dksde/internal/warning"
	"github.com/dksde/dksde/models"
	"github.com/dksde/dksde/table"
	"github.com/dksde/dksde/train"
)

type trainFlags struct {
	simulationFlags
	model, output, report string
	hidden                []int
	table                 table.Options
	settings              train.Settings
	snapshots             snapshotFlags
	json                  bool
}

func (a *app) trainCommand() *cobra.Command {
	f := trainFlags{model: neuralModel, output: "model.safetensors"}
	cmd := &cobra.Command{
		Use:   "train DATA",
		Short: "Fit a model to a table of samples",
		Long: `Fit a model to the rows of DATA, and save it. The default model, mlp, is a neural
SDE sized to the data. It is trained on bridges, and then by the paper's method.
A trained model is trained further.

With --time, the rows are snapshots of a population at several times, and the
model learns how it moves between them.

The run keeps its state in OUTPUT.checkpoint. After Ctrl-C or a crash, the same
command with --resume ends with the same parameters as an unbroken run.

` + dataHelp + "\n" + modelHelp(),
		Example: `  dktrain train data.csv -o model.safetensors --report report
  dktrain train data.csv --columns height,weight --resume
  dktrain train people.csv --keep all --type postcode=category --range age=0:110
  dktrain train more.csv --model model.safetensors -o better.safetensors
  dktrain train cells.csv --time day --report report
  dktrain sample lorenz5 -n 200 | dktrain train - --model lorenz5 --set forcing=0 --lr 0.2`,
		Args:              arguments("DATA"),
		ValidArgsFunction: completeArguments(completeFiles),
		RunE:              func(cmd *cobra.Command, args []string) error { return a.train(cmd, args[0], f) },
	}
	flags, s := cmd.Flags(), &f.settings
	model := fileName(&f.model).completedBy(completeModels(neuralModel))
	model.placeholder = "MODEL"
	flags.Var(model, "model", "the model to start from")
	flags.VarP(fileName(&f.output), "output", "o", "where to save the model")
	flags.Var(folderName(&f.report), "report", "write figures and index.html to this folder")
	flags.BoolVar(&s.Resume, "resume", false, "go on from the checkpoint")
	registerJSON(cmd, &f.json)
	flags.BoolVarP(&a.quiet, "quiet", "q", false, "no progress bar and no summary")
	flags.Var(parsed(&f.hidden, "W,W...", commaList(parseCount)), "hidden", "widths of mlp's hidden layers (default: automatic)")
	flags.Var(parsed(&s.Updates, "N", parseCount), "updates", "number of updates (default: automatic)")
	flags.BoolVar(&s.NoBridges, "no-bridges", false, "train mlp by the paper's method alone, as --weights does")
	flags.Var(parsed(&s.ChainUpdates, "N", parseChainUpdates), "chain-updates", "updates of the paper's loss after bridges; 0 ends the run with the bridges")
	flags.Var(parsed(&s.Paths, "L", parseCount), "paths", "paths in each update (default: automatic)")
	flags.Var(choice(&s.Weights, train.Balanced, train.Nearest), "weights", "balanced or nearest (default: automatic)")
	flags.Var(parsed(&s.Neighbors, "K", parseCount), "neighbors", "end points that share a row's weight (default: automatic)")
	flags.Var(parsed(&s.Batch, "N", parseCount), "batch", "most rows in one update (default: automatic)")
	flags.Var(choice(&s.Optimizer, train.Adam, train.SGD), "optimizer", "adam or sgd (default: automatic)")
	flags.Var(parsed(&s.LearningRate, "X", parsePositive), "lr", "learning rate (default: automatic)")
	flags.Var(choice(&s.Schedule, train.Cosine, train.Constant), "schedule", "cosine or constant (default: automatic)")
	flags.Var(parsed(&s.HoldOut, "SHARE", parseHoldOut), "hold-out", "rows kept aside to choose the best state, 0 to 0.5 (default: automatic)")
	flags.BoolVar(&s.Stationary, "stationary", false, "fit the stationary distribution")
	flags.Var(parsed(&s.Window, "W", parsePositive), "window", "time that each stationary update runs for (default: automatic)")
	flags.Var(parsed(&s.CheckpointEvery, "TIME", parseInterval), "checkpoint-every", "such as 30s or 5m (default: automatic)")
	f.snapshots.register(cmd, s)
	registerCovector(cmd, &s.Alpha, &s.Trace)
	f.register(cmd)
	registerTableOptions(cmd, &f.table)
	registerColumnFlags(cmd, &f.table, s)
	return cmd
}

func parseHoldOut(text string) (float64, error) {
	share, err := parseNumber(text)
	switch {
	case err != nil || share < 0 || share > 0.5:
		return 0, errors.New("give a share of the rows, from 0 to 0.5")
	case share == 0:
		return train.NoHoldOut, nil
	}
	return share, nil
}

func parseChainUpdates(text string) (int, error) {
	if text == "0" {
		return train.NoChainUpdates, nil
	}
	return parseCount(text)
}

// training is a finished run.
type training struct {
	*train.Result
	dataName, output string
	data             *timed
	took             time.Duration
}

func (a *app) train(cmd *cobra.Command, dataPath string, f trainFlags) error {
	ctx, saved := cmd.Context(), a.checkpointFor(f.output)
	if err := f.snapshots.check(cmd, f.model); err != nil {
		return err
	}
	if err := a.checkTraining(dataPath, f, saved); err != nil {
		return err
	}
	load := a.loadTraining
	if f.snapshots.time != "" {
		load = a.loadSnapshots
	}
	start, data, err := load(cmd, dataPath, f)
	if err != nil {
		return err
	}
	if err := checkColumnFlags(f, start, data.Table); err != nil {
		return err
	}
	a.warn(start.Warnings()...)
	began := time.Now()
	result, err := a.fit(ctx, start, data, f, saved)
	if err != nil {
		return err
	}
	if err := a.writeFile(f.output, result.Model.Write); err != nil {
		if saved.resumable() {
			return advised(err, "Then repeat the command with --resume, to go on from %s.", saved.path)
		}
		return err
	}
	saved.remove()

	result.Warnings = append(start.Warnings(), result.Warnings...)
	run := training{result, displayName(dataPath), f.output, data, time.Since(began)}
	var reportErr error
	if f.report != "" {
		if err := a.reportTraining(ctx, f.report, run, a.settings(f.simulationFlags)); err != nil {
			f.report = ""
			reportErr = fmt.Errorf("the model is saved in %s, but the report failed: %s", f.output, explained(err))
		}
	}
	return cmp.Or(reportErr, a.printTraining(run, f))
}

// checkTraining finds what is wrong with a call before the data are read.
func (a *app) checkTraining(dataPath string, f trainFlags, saved *checkpoint) error {
	s := f.settings
	switch {
	case f.hidden != nil && f.model != neuralModel:
		return wrongCallf("--hidden belongs to the model %s: leave it out, or leave out --model", neuralModel)
	case s.Paths > 0 && s.Neighbors > s.Paths:
		return wrongCallf("--neighbors %d is more than --paths %d: give fewer neighbors or more paths", s.Neighbors, s.Paths)
	case s.Resume && saved.path == "":
		return wrongCallf("--resume needs a checkpoint, and there is none when the output is not a regular file: give -o FILE")
	case isStdout(f.output) && (f.json || show.IsTerminal(a.stdout)):
		return wrongCallf("a model is binary, and cannot share standard output with --json or a terminal: give -o FILE")
	}
	in, outputs := inputs{f.model, dataPath}, append([]string{f.output}, saved.files()...)
	if f.report != "" {
		for _, path := range append(reportFiles(f.report), f.report) {
			if slices.ContainsFunc(outputs, func(output string) bool { return atomicfile.SameFile(output, path) }) {
				return wrongCallf("the model and the report would both be written to %s: choose another name for one", path)
			}
		}
		if err := a.prepareReport(f.report, in); err != nil { // first, as the model may go in its folder
			return err
		}
	}
	return a.checkOutputs(in, outputs...)
}

// loadTraining returns the model to start from and the data, with matching columns.
func (a *app) loadTraining(cmd *cobra.Command, dataPath string, f trainFlags) (m *models.Model, data *timed, err error) {
	data = &timed{}
	if f.model != neuralModel {
		if m, err = a.loadModel(f.model, f.modelFlags); err != nil {
			return nil, nil, err
		}
	}
	if err := needStationary(cmd, f.settings.Stationary || m != nil && m.Stationary(), "window"); err != nil {
		return nil, nil, err
	}
	if m != nil {
		if column := timeSourceFor(m, "").column; column != "" {
			a.warn(warning.TimesIgnored{Column: column, Horizon: m.Horizon()}.String())
		}
		data.Table, err = a.readTableFor(cmd.Context(), m, dataPath, f.table)
		return m, data, err
	}
	if data.Table, err = a.readTable(cmd.Context(), dataPath, f.table); err != nil {
		return nil, nil, err
	}
	neural := models.Neural
	if f.settings.Stationary {
		neural = models.StationaryNeural
	}
	if m, err = neural(len(data.Columns), data.Rows(), f.hidden...); err == nil {
		m, err = f.apply(m)
	}
	return m, data, err
}

// fit runs the trainer. If that fails, the checkpoint stays unless it holds nothing of worth.
func (a *app) fit(ctx context.Context, start *models.Model, data *timed, f trainFlags, saved *checkpoint) (*train.Result, error) {
	if err := saved.begin(f.settings.Resume); err != nil {
		return nil, err
	}
	bar := a.showProgress("training")
	defer bar.Clear()
	s, updated := f.settings, false
	s.Seed, s.Workers, s.Precision, s.Group = f.seed, f.workers, f.precision, a.group
	s.Checkpoint, s.Labels, s.KeepMissing = saved.path, data.Labels, f.table.KeepMissing
	if !hasOwnNames(start) || f.table.Columns != nil && !data.Unnamed || data.snapshots != nil {
		s.Columns = data.Columns
	}
	s.Warn = func(message string) { a.warn(message) }
	s.NoProgressModel = true
	s.Progress = func(p train.Progress) {
		updated = true
		measure := fmt.Sprintf("distance %.3g", p.Distance)
		if p.BridgeLoss != 0 {
			measure = fmt.Sprintf("loss on bridges %.3g", p.BridgeLoss)
		} else if math.IsNaN(p.Distance) {
			measure = "matching the columns"
		}
		bar.Describe(fmt.Sprintf("%d/%d  %s", p.Update, p.Updates, measure))
		bar.Set(p.Update, p.Updates)
	}
	result, err := data.fit(ctx, start, s)
	if err == nil {
		return result, nil
	}
	if errors.Is(err, context.Canceled) && saved.resumable() && (updated || !saved.setAside) {
		return nil, interruption(err, saved.path)
	}
	if !updated {
		saved.undo()
	}
	return nil, err
}

// interruption says how to go on, and whether the last checkpoint failed.
func interruption(err error, checkpoint string) error {
	message := "interrupted"
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, cause := range joined.Unwrap() {
			if !errors.Is(cause, context.Canceled) {
				message += ", and " + cause.Error()
			}
		}
	}
	return advised(errors.New(message), "To go on from %s, repeat the command with --resume.", checkpoint)
}
