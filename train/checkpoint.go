package train

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"
	"time"

	"github.com/dksde/dksde/internal/atomicfile"
	"github.com/dksde/dksde/internal/model/modelfile"
	"github.com/dksde/dksde/internal/model/sde"
	"github.com/dksde/dksde/internal/warning"
)

// A checkpoint is a model file with these further metadata, and the tensors of trainer.arrays.
const (
	signatureKey = "training.settings"
	stateKey     = "training.state"
	objectiveKey = "training.objective" // format 1 has it within the state
)

// array is one of a state's tensors, with the length that it must have.
type array struct {
	name   string
	values *[]float64
	length int
}

// arrays lists the tensors of the loop's state and the objective's.
func (t *trainer) arrays(s *state) []array {
	size, held := len(t.model.Values), t.data.held
	if s.Best.Update < 0 {
		held = 0
	}
	_, list := t.objective.saved()
	list = append(list, array{"best.values", &s.Best.values, min(held, 1) * size}, array{"best.lowest", &s.Best.lowest, held})
	for name, p := range map[string]*position{"now.": &s.Now, "before.": &s.Before} {
		list = append(list, array{name + "values", &p.values, size}, array{name + "momentum", &p.momentum, size},
			array{name + "squares", &p.squares, size}, array{name + "average", &p.average, size})
	}
	return list
}

// recordSize is the numbers of a Record in the tensor "history". Its BridgeLoss is in a tensor of its own.
const recordSize = 6

// saveCheckpoint writes the state, on rank 0 only.
func (t *trainer) saveCheckpoint() error {
	if t.savedAt = time.Now(); t.Checkpoint == "" || t.Group != nil && t.Group.Rank() != 0 {
		return nil
	}
	s := &t.state
	signature, err := json.Marshal(t.signature)
	scalars, stateErr := json.Marshal(s)
	ofObjective, _ := t.objective.saved()
	objective, objectiveErr := json.Marshal(ofObjective)
	if err := errors.Join(err, stateErr, objectiveErr); err != nil {
		return err
	}
	extra := modelfile.Extra{Tensors: map[string][]float64{}, Metadata: map[string]string{
		signatureKey: string(signature), stateKey: string(scalars), objectiveKey: string(objective),
	}}
	for _, a := range t.arrays(s) {
		if len(*a.values) > 0 {
			extra.Tensors[a.name] = *a.values
		}
	}
	for _, r := range s.history {
		extra.Tensors["history"] = append(extra.Tensors["history"], float64(r.Update), r.Distance, r.HeldOut, r.GradientNorm, r.Alpha, r.NuRMS)
		if math.IsNaN(r.Distance) {
			extra.Tensors["history.bridges"] = append(extra.Tensors["history.bridges"], r.BridgeLoss)
		}
	}
	// As a model, a checkpoint has the best parameters so far, or the last that were seen to work.
	d := t.model
	if d.Values = s.Before.values; s.Best.Update >= 0 {
		d.Values = s.Best.values
	}
	if err := atomicfile.Write(t.Checkpoint, func(w io.Writer) error { return modelfile.Write(w, &d, extra) }); err != nil {
		return fmt.Errorf("cannot save the checkpoint: %w", err)
	}
	return nil
}

// checkpoint is a saved run.
type checkpoint struct {
	path      string
	model     *sde.Definition
	extra     modelfile.Extra
	signature []setting
	format1   bool // it has no bridges, and the defaults of that release
}

func (c *checkpoint) refuse(cause error) error {
	return fmt.Errorf("cannot resume from %s: %w", c.path, cause)
}

func (c *checkpoint) damaged() error {
	return c.refuse(errors.New("its training state is damaged: start again without resuming"))
}

// readCheckpoint returns the run to resume, or nil. Rank 0 reads it for all.
func (t *trainer) readCheckpoint() (*checkpoint, error) {
	if !t.Resume {
		return nil, nil
	}
	if t.Checkpoint == "" {
		return nil, errors.New("resuming needs the name of a checkpoint")
	}
	var file []byte
	var err error
	if t.Group == nil || t.Group.Rank() == 0 {
		if file, err = os.ReadFile(t.Checkpoint); errors.Is(err, fs.ErrNotExist) {
			err = nil
		} else if err == nil && len(file) == 0 {
			err = fmt.Errorf("%s is empty: remove it to start again", t.Checkpoint)
		}
	}
	if err = t.ranks.Agree(err); err == nil && t.ranks.Size() > 1 {
		var files [][]byte
		if files, err = t.Group.AllGather(file); err == nil {
			file = files[0]
		}
	}
	if err != nil {
		return nil, err
	}
	if len(file) == 0 {
		t.warn(warning.NoCheckpoint{Path: t.Checkpoint})
		return nil, nil
	}
	c := &checkpoint{path: t.Checkpoint}
	if c.model, c.extra, err = modelfile.Read(bytes.NewReader(file)); err != nil {
		return nil, c.refuse(err)
	}
	if json.Unmarshal([]byte(c.extra.Metadata[signatureKey]), &c.signature) != nil {
		return nil, c.refuse(errors.New("it holds a model but no training state"))
	}
	c.format1 = c.extra.Metadata[objectiveKey] == ""
	return c, nil
}

func (t *trainer) restore(c *checkpoint) error {
	var s state
	metadata := c.extra.Metadata
	if json.Unmarshal([]byte(metadata[stateKey]), &s) != nil || c.model.Dim != t.model.Dim || !t.plan.has(s.Stage) {
		return c.damaged()
	}
	t.state.Stage = s.Stage
	if err := t.enterStage(); err != nil {
		return err
	}
	objective, _ := t.objective.saved()
	if json.Unmarshal([]byte(cmp.Or(metadata[objectiveKey], metadata[stateKey])), objective) != nil || !objective.sound() {
		return c.damaged()
	}
	for _, a := range t.arrays(&s) {
		if *a.values = c.extra.Tensors[a.name]; len(*a.values) != a.length {
			return c.damaged()
		}
	}
	history, losses := c.extra.Tensors["history"], c.extra.Tensors["history.bridges"]
	if len(history)%recordSize != 0 || s.Warned == nil || min(s.Now.Update, s.Before.Update) < 0 ||
		max(s.Now.Update, s.Before.Update) > s.End || s.End > t.rules.updates {
		return c.damaged()
	}
	for r := range slices.Chunk(history, recordSize) {
		record := Record{Update: int(r[0]), Distance: r[1], HeldOut: r[2], GradientNorm: r[3], Alpha: r[4], NuRMS: r[5]}
		if math.IsNaN(record.Distance) && len(losses) > 0 {
			record.BridgeLoss, losses = losses[0], losses[1:]
		}
		s.history = append(s.history, record)
	}
	s.FixedRates = s.FixedRates || c.format1
	t.state = s
	return nil
}
