package table

import (
	"io"

	"github.com/parquet-go/parquet-go"
)

// orderedGroup keeps its fields in our order, where parquet.Group sorts them by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

// parquetEncoder writes uncompressed columns of doubles, since samples do not compress.
type parquetEncoder struct {
	w      *parquet.GenericWriter[any]
	rows   []parquet.Row
	values []parquet.Value
	width  int
}

func newParquetEncoder(w io.Writer, columns []string) *parquetEncoder {
	const groupCells, batchCells = 2 << 20, 4096 // A row group is held in memory.
	root := orderedGroup{Group: parquet.Group{}}
	for _, name := range columns {
		leaf := parquet.Leaf(parquet.DoubleType)
		root.Group[name] = leaf
		root.fields = append(root.fields, parquet.Group{name: leaf}.Fields()...)
	}
	width := len(columns)
	e := &parquetEncoder{width: width, rows: make([]parquet.Row, batchCells/width+1)}
	e.values = make([]parquet.Value, len(e.rows)*width)
	for i := range e.rows {
		e.rows[i] = e.values[i*width : (i+1)*width]
	}
	groupRows := groupCells/width + 1
	e.w = parquet.NewGenericWriter[any](w, parquet.NewSchema("table", root), parquet.DataPageVersion(1),
		parquet.MaxRowsPerRowGroup(int64(groupRows)), parquet.PageBufferSize(min(8*groupRows, 1<<20)))
	return e
}

func (e *parquetEncoder) write(values []float64) error {
	for len(values) > 0 {
		n := min(len(values), len(e.values))
		for i, v := range values[:n] {
			e.values[i] = parquet.DoubleValue(v).Level(0, 0, i%e.width)
		}
		if _, err := e.w.WriteRows(e.rows[:n/e.width]); err != nil {
			return err
		}
		values = values[n:]
	}
	return nil
}

func (e *parquetEncoder) close() error { return e.w.Close() }
