package table_test

import (
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/dksde/dksde/table"
)

func ExampleRead() {
	const file = "site;depth;pH\nnorth;1,5;7,2\nsouth;2,25;NA\neast;3;6,9\n"
	t, err := table.Read(strings.NewReader(file), "wells.csv", table.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(t.Columns, t.Slices())
	fmt.Println(strings.Join(t.Notes, "\n"))
	// Output:
	// [depth pH] [[1.5 7.2] [3 6.9]]
	// Left out 1 column with text: "site".
	// Left out 1 of 3 rows for missing values (line 3).
}

func ExampleTable_Select() {
	t := &table.Table{Columns: []string{"a", "b", "c"}, Values: []float64{1, 2, 3, 4, 5, 6}}
	chosen, err := t.Select([]string{"c", "a"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(chosen.Rows(), chosen.Values)
	// Output: 2 [3 1 6 4]
}

func ExampleNewWriter() {
	w, err := table.NewWriter(os.Stdout, table.CSV, []string{"depth", "-log p"}, 2)
	if err != nil {
		log.Fatal(err)
	}
	if err := w.Write([]float64{1.5, 7.2, 3, 6.9}); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// depth,"'-log p"
	// 1.5,7.2
	// 3,6.9
}
