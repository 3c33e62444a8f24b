// Package train fits a model to samples, by descending the Kullback–Leibler
// loss with the divergence-kernel gradient of Angxiu Ni (arXiv:2509.03992).
//
//	start, err := models.Neural(len(rows[0]), len(rows))
//	result, err := train.Fit(ctx, start, rows, train.Settings{})
//	err = result.Model.Save("model.safetensors")
//
// Each update simulates paths, weighs their end points against the data, and
// replays the weighted ones with derivatives. No path is stored. A model from
// models.Neural is first trained on bridges: paths that are made to end on the
// rows. The result depends on the seed, but not on the number of workers.
package train

import (
	"time"

	"github.com/dksde/dksde/cluster"
	"github.com/dksde/dksde/dk"
	"github.com/dksde/dksde/models"
)

// Weights says how end points are weighed against the data.
type Weights string

// The weights.
const (
	// Nearest weighs an end point by the share of data rows that have it among their nearest neighbours.
	Nearest Weights = "nearest"
	// Balanced subtracts the same share with end points as the queries. That
	// removes the bias by which Nearest shrinks a model in several dimensions.
	Balanced Weights = "balanced"
)

// Optimizer names a rule of descent.
type Optimizer string

// The optimizers.
const (
	Adam Optimizer = "adam"
	SGD  Optimizer = "sgd"
)

// Schedule says how the learning rate changes.
type Schedule string

// The schedules.
const (
	Cosine   Schedule = "cosine"
	Constant Schedule = "constant"
)

// Settings say how to train. The zero value works.
type Settings struct {
	// Seed selects the paths, the minibatches and the held-out rows.
	Seed uint64
	// Workers is the number of goroutines. The default is one for each core.
	Workers int
	// Precision defaults to float32 for a model that standardises its data, and otherwise to float64.
	Precision dk.Precision
	// Group, if not nil, shares the work among processes. Each gets the whole result.
	Group cluster.Group

	// Updates is the length of the schedule, with all stages if there are bridges. The
	// default is 1,000 or, for a model that standardises its data, grows with the table.
	Updates int
	// NoBridges trains by the paper's method alone. So do a choice of Weights, and
	// Stationary. Only models from models.Neural and models.NeuralWith have bridges.
	NoBridges bool
	// ChainUpdates is the number of the Updates that follow the bridges and descend the paper's
	// loss. By default there are none, unless Paths, Neighbors, Alpha or Trace is set: then they take about a
	// tenth of the time. Two more updates match the distributions of the columns, but not with NoChainUpdates.
	ChainUpdates int
	// Paths is the number of paths in each update. The default is 1,024.
	Paths int
	// Weights defaults to Balanced.
	Weights Weights
	// Neighbors is the number of end points that share a row's weight. The
	// default is 6·Paths/rows, but at least 4, and at most 128 and Paths/8.
	Neighbors int
	// Batch is the most rows that one update looks at. The default is 4,096, or up to 512 on bridges.
	Batch int
	// Optimizer defaults to Adam.
	Optimizer Optimizer
	// LearningRate defaults to 0.1 for SGD. For Adam the default suits each
	// parameter and the data: see docs/training.md.
	LearningRate float64
	// Schedule defaults to Cosine.
	Schedule Schedule
	// Alpha is the damping rate of ν. It defaults to the model's, or else to
	// dk.AutoAlpha, which is chosen again as the model changes.
	Alpha float64
	// Trace defaults to dk.AutoTrace.
	Trace dk.Trace

	// HoldOut is the share of rows kept aside to choose the best state and to
	// stop early, or NoHoldOut. They join the training for its last stretch. By
	// default a fifth, up to 2,000 rows, are held out if the model standardises
	// its data, or if it has a network and Updates is not set.
	HoldOut float64

	// Stationary fits the model's stationary distribution. A model that was trained so implies it.
	Stationary bool
	// Window is the time that each stationary update runs for. The default is
	// the time in which paths forget their start, up to 1,000 steps, or fewer if steps are costly.
	Window float64

	// Penalty, in FitSnapshots, weighs the energy of what a network adds to the drift: moving a path by one
	// spread between two snapshots costs half of it. The default is 0.03 for NeuralDrift's model, and otherwise NoPenalty.
	Penalty float64

	// Columns names the data's columns. The default is the model's names.
	Columns []string
	// Labels is nil, or has an entry for each column: nil for numbers, or the labels of a category, whose
	// cells are positions among them. Categories need a model that standardises its data.
	Labels [][]string
	// KeepMissing reads NaN as an empty cell, which samples then have too. It needs a model that standardises its data.
	KeepMissing bool
	// Types and Ranges overrule, by column name, what such a model finds in its first data.
	Types  map[string]ColumnType
	Ranges map[string]Range
	// KeepOutliers keeps the rows that it would leave out as typing errors.
	KeepOutliers bool

	// Checkpoint, if not empty, is a file that holds the state of the run. It is
	// replaced atomically at the start, at intervals, and when the context ends.
	// It also opens as a model. Fit never removes it.
	Checkpoint string
	// CheckpointEvery defaults to five seconds.
	CheckpointEvery time.Duration
	// Resume continues from Checkpoint, if that exists, and ends with the same
	// parameters as an unbroken run. Other data or settings are an error.
	Resume bool

	// Progress, if not nil, is called after each update.
	Progress func(Progress)
	// NoProgressModel leaves Progress.Model nil, which spares a large network a copy of its weights in each update.
	NoProgressModel bool
	// Warn, if not nil, is called with each of the Result's Warnings as it arises.
	Warn func(message string)
}

// NoHoldOut, as Settings.HoldOut, trains on every row for exactly Settings.Updates updates.
const NoHoldOut = -1

// NoChainUpdates, as Settings.ChainUpdates, ends the run with the bridges.
const NoChainUpdates = -1

// Record describes one update.
type Record struct {
	// Update counts from 1.
	Update int
	// Distance is the geometric mean distance from a training row to its nearest end point.
	// An update that does not descend the paper's loss has NaN here, and in Alpha and NuRMS.
	Distance float64
	// BridgeLoss is the regression loss of an update on bridges, and otherwise 0.
	BridgeLoss float64
	// HeldOut is the loss on held-out rows, lower being better, or NaN if it was not measured at this update.
	HeldOut      float64
	GradientNorm float64
	Alpha, NuRMS float64
}

// Progress reports the update just made.
type Progress struct {
	Record
	// Updates is the most that the run will make.
	Updates int
	// Model has the parameters after the update.
	Model *models.Model
}

// Status says why a run ended.
type Status string

// The statuses.
const (
	// Completed means that every update was made.
	Completed Status = "completed"
	// Stopped means that the loss on held-out rows got worse.
	Stopped Status = "stopped"
	// Stalled means that updates kept failing, and the best earlier state was kept.
	Stalled Status = "stalled"
)

// Result is a finished run.
type Result struct {
	Model  *models.Model
	Status Status
	// Updates is the number made, and Chosen the one after which Model's parameters were taken.
	Updates, Chosen int
	// BridgeUpdates counts the first of them, which were made on bridges.
	BridgeUpdates int
	// Rows is the number of data rows, of which HeldOut were kept aside and Outliers left out.
	Rows, HeldOut, Outliers int
	// Alpha and NuRMS are those of the last update that had any, or else 0.
	Alpha, NuRMS float64
	// History has at most 2,000 records, evenly spaced, and those with a held-out loss.
	History []Record
	// Uninformed names the parameters, or elements such as "k[2]", that the data cannot identify.
	Uninformed []string
	// Uncertainty is nil unless the model is in the data's units and has parameters outside networks.
	Uncertainty *Uncertainty
	Warnings    []string
}
