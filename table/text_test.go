package table

import (
	"fmt"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/dksde/dksde/internal/testkit"
)

const cleanCSV = "a,b\n3.6,79\n-1.8,54\n3.333,74\n"

var clean = want{names: "a|b", values: []float64{3.6, 79, -1.8, 54, 3.333, 74}}

func column1(values ...float64) want { return want{names: "a", values: values} }

var readable = map[string]struct {
	data string
	want want
}{
	"clean":               {cleanCSV, clean},
	"BOM":                 {"\ufeff\"a\",b\n3.6,79\n-1.8,54\n3.333,74", clean},
	"mixed line ends":     {"a,b\r\n3.6,79\r-1.8,54\n3.333,74\r\n\x1a", clean},
	"tabs":                {strings.ReplaceAll(cleanCSV, ",", "\t"), clean},
	"bars":                {strings.ReplaceAll(cleanCSV, ",", "|"), clean},
	"blanks":              {"  a    b\n 3.6 \t 79 \n-1.8  54\n3.333 74\n", clean},
	"padding":             {"a , \"b\" \n 3.6, 79\n-1.8 ,54\u00a0\n \"3.333\" , 74\n", clean},
	"all quoted":          {"\"a\",\"b\"\n\"3.6\",\"79\"\n\"-1.8\",\"54\"\n\"3.333\",\"74\"\n", clean},
	"decimal commas":      {"a;b\n3,6;79\n-1,8;54\n3,333;74\n", clean},
	"commas and blanks":   {"a b\n3,6 79\n-1,8 54\n3,333 74\n", clean},
	"quoted commas":       {"a,b\n\"3,6\",79\n\"-1,8\",54\n\"3,333\",74\n", clean},
	"sep line":            {"sep=;\r\na;b\n3.6;79\n-1.8;54\n3.333;74\n", clean},
	"blank rows":          {"\n\na,b\n\n3.6,79\n  \n-1.8,54\n,\n3.333,74\n,\n\n", clean},
	"trailing delimiter":  {"a,b,\n3.6,79,\n-1.8,54,,\n3.333,74\n", clean},
	"trailing in rows":    {"a,b\n3.6,79,\n-1.8,54,\n3.333,74,\n", clean},
	"spellings":           {"a,b\n+36e-1,７９\n−1.8,5.4D+01\n3.333,74.\n", clean},
	"title":               {"Old Faithful, 1990, by day\n\n" + cleanCSV, clean.noting("Skipped 1 line above", "Old Faithful")},
	"title without gap":   {"Old Faithful, as observed\n" + cleanCSV, clean.noting("Skipped 1 line above")},
	"padded title":        {"Geyser,\n,\n" + cleanCSV, clean.noting("Geyser")},
	"year as title":       {"2024\n\n" + cleanCSV, clean.noting("2024")},
	"export details":      {"Source:,park\nRows:,3\n\n" + cleanCSV, clean.noting("Skipped 2 lines")},
	"group names":         {"geyser,geyser\n" + cleanCSV, clean.noting("Skipped 1 line")},
	"units":               {"a,b\nmin,(s)\n3.6,79\n-1.8,54\n3.333,74\n", clean.noting("line 2, which holds units")},
	"comments":            {"# a, \"b\n# c\na,b\n3.6,79\n#9,9\n-1.8,54\n3.333,74\n", clean.noting("1 line of comment (line 5)")},
	"header in comment":   {"# made today\n# a b\n3.6 79\n-1.8 54\n3.333 74\n", clean.noting("comment on line 2")},
	"footnote":            {cleanCSV + "\nSource: the park\n", clean.noting("Source: the park", "line 6")},
	"two files joined":    {"a,b\n3.6,79\na,b\n-1.8,54\n3.333,74\n", clean.noting("repeating the header (line 3)")},
	"short row":           {cleanCSV + "4.5", clean.noting("too few cells (line 5)")},
	"missing values":      {"a,b\nNA,NA\n3.6,79\n,1\n-1.8,54\n2,n/a\n#N/A,3\nNaN,?\n3.333,74\n", clean.noting("5 of 8 rows", "first at line 2")},
	"infinite values":     {cleanCSV + "-Inf,1\n1e999,2\n", clean.noting("2 of 5 rows for infinite values (first at line 5)")},
	"empty column":        {"a,c,b\n3.6,,79\n-1.8,NA,54\n3.333,,74\n", clean.noting(`no values: "c"`)},
	"text columns":        {"s,a,day,b\n\"x,\n\"\"y\"\"\",3.6,2020-01-02,79\n5\" nail,-1.8,2020-01-03,54\n\"z\" or w,3.333,2020-01-04,74\n", clean.noting(`text: "s", "day"`)},
	"optional last text":  {"a,b,note\n3.6,79\n-1.8,54,wet\n3.333,74\n", clean.noting(`"note"`)},
	"numbers in text":     {"s,a,b\nFlat 12345 A,3.6,79\nFlat 23456 B,-1.8,54\nFlat 34567 C,3.333,74\n", clean.noting(`"s"`)},
	"colours":             {"s,a,b\n#ff0000,3.6,79\n#00ff00,-1.8,54\n#0000ff,3.333,74\n", clean.noting(`"s"`)},
	"total":               {"s,a,b\nx,3.6,79\ny,-1.8,54\nTotal,3.333,74\n", clean.noting("Kept line 4")},
	"R's row names":       {"\"rownames\",a,b\n7,3.6,79\n2,-1.8,54\n7,3.333,74\n", clean.noting(`"rownames", which numbers the rows`)},
	"R's write.table":     {"\"a\" \"b\"\n\"1\" 3.6 79\n\"2\" -1.8 54\n\"3\" 3.333 74\n", clean.noting("numbers the rows")},
	"pandas' index":       {",a,b\n4,3.6,79\n0,-1.8,54\n2,3.333,74\n", clean.noting("numbers the rows")},
	"index saved twice":   {",Unnamed: 0,a,b\n0,4,3.6,79\n1,0,-1.8,54\n2,2,3.333,74\n", clean.noting(`"Unnamed: 0"`, `"x0"`)},
	"identifier":          {"a,b,SampleId\n3.6,79,31\n-1.8,54,12\n3.333,74,55\n", clean.noting(`"SampleId"`)},
	"hash as name":        {"#,a,b\n1,3.6,79\n2,-1.8,54\n3,3.333,74\n", clean.noting(`"#", which numbers`)},
	"no header":           {cleanCSV[4:], clean.named("x0|x1").noting("no header")},
	"title, no header":    {"Geyser data\n" + cleanCSV[4:], clean.named("x0|x1").noting("no header", "Geyser data")},
	"gap, no header":      {"NA,5\n" + cleanCSV[4:], clean.named("x0|x1").noting("1 of 4 rows")},
	"repeated names":      {"a,a\n" + cleanCSV[4:], clean.named("a|a_2").noting(`column 2 "a_2"`)},
	"empty name":          {"x1,,c\n1.5,2.5,3\n", want{"x1|x1_2|c", []float64{1.5, 2.5, 3}, []string{`column 2 "x1_2"`}}},
	"a number as a name":  {"a,2020\n" + cleanCSV[4:], clean.named("a|2020").noting("--header no")},
	"pandas' numbering":   {",0,1\n0,3.6,79\n1,-1.8,54\n2,3.333,74\n", clean.named("0|1").noting("numbers the rows")},
	"years as names":      {"land,2019,2020,2021\nA,1,2,3\nB,6,5,4\n", want{"2019|2020|2021", []float64{1, 2, 3, 6, 5, 4}, []string{"--header no"}}},
	"named like a magic":  {"PAR1,b\n" + cleanCSV[4:], clean.named("PAR1|b")},
	"named like units":    {"m,s\n" + cleanCSV[4:], clean.named("m|s")},
	"titled, like units":  {"Pendulum\nm,s\n" + cleanCSV[4:], clean.named("m|s").noting("Pendulum")},
	"Western accent":      {"a,gr\xf6\xdfe\n" + cleanCSV[4:], clean.named("a|größe").noting("Windows-1252")},
	"decomposed accent":   {"a,e\u0301\n" + cleanCSV[4:], clean.named("a|é")},
	"one column":          {"a\n1.5\n2\n", column1(1.5, 2)},
	"one value":           {"7", column1(7).named("x0").noting("no header")},
	"name with a blank":   {"a b\n1.5\n2\n", column1(1.5, 2).named("a b")},
	"sodium":              {"Na\n1.5\n2\n", column1(1.5, 2).named("Na")},
	"one comma column":    {"a\n3,6\n2\n-1,85\n", column1(3.6, 2, -1.85).noting("decimal comma")},
	"sole row numbers":    {"id\n1\n2\n3\n", column1(1, 2, 3).named("id")},
	"two integers":        {"a,b\n3,6\n1,8\n", want{names: "a|b", values: []float64{3, 6, 1, 8}}},
	"integers, blanks":    {"a,b\n3, 6\n1, 8\n", want{names: "a|b", values: []float64{3, 6, 1, 8}}},
	"name on two lines":   {"\"a b\",\"c\nd\"\n3,6\n", want{names: "a b|c\nd", values: []float64{3, 6}}},
	"one quoted comma":    {"\"1,5\",7\n2,3\n", want{"x0|x1", []float64{1.5, 7, 2, 3}, []string{"no header"}}},
	"assumed point":       {"a;b\n1.234;7\n", want{"a|b", []float64{1.234, 7}, []string{"--decimal comma"}}},
	"one wrong delimiter": {"a,b\n1.5,2\n3.5;4\n5.5,6\n", want{"a|b", []float64{1.5, 2, 5.5, 6}, []string{"too few cells (line 3)"}}},
	"repeating id":        {"id,b\n3,6\n3,8\n", want{names: "id|b", values: []float64{3, 6, 3, 8}}},
	"thousands":           {"a\tb\n\"1,234.5\"\t1.5\n2,000\t2\n", want{"a|b", []float64{1234.5, 1.5, 2000, 2}, []string{"thousands"}}},
	"German thousands":    {"a;b\n1.234;1,5\n999;2\n", want{"a|b", []float64{1234, 1.5, 999, 2}, []string{`"1.234"`, "thousands"}}},
	"French thousands":    {"a;b\n1\u202f234,5;1,5\n2 000;2\n", want{"a|b", []float64{1234.5, 1.5, 2000, 2}, []string{"thousands"}}},
	"mostly text":         {"s,a\nA1,1.5\n7,2\nB,3\nC,4\nD,5\n", column1(1.5, 2, 3, 4, 5).noting(`mixes 1 number with 4 texts such as "A1" (line 2)`)},
}

func TestReadText(t *testing.T) {
	for name, c := range readable {
		t.Run(name, func(t *testing.T) {
			got := c.want.check(t, c.data, Options{})
			if unnamed := strings.HasPrefix(c.want.names, "x0"); got.Unnamed != unnamed {
				t.Errorf("Unnamed = %v", got.Unnamed)
			}
			c.want.check(t, gzipped(t, c.data), Options{})
		})
	}
}

var unreadable = map[string][]string{
	"":                                 {"empty"},
	"\n \n":                            {"empty"},
	"a,b\n":                            {"no rows"},
	"a,b\nx,5 kg\ny,6 kg\n":            {"no column holds only numbers", "line 2", `"5 kg"`},
	cleanCSV + "4.x,1\n":               {"line 5", `"4.x"`, `column "a"`, "--columns"},
	cleanCSV + "0x10,1\n":              {"line 5", `"0x10"`},
	cleanCSV + "10²,1\n":               {"line 5", `"10²"`},
	"sep=,\n" + cleanCSV + "1,7O\n":    {"line 6", `"7O"`},
	"a,b\noops,79\n1,2\n3,4\n":         {"line 2", `"oops"`},
	"s,a\nA,1.5\n\nB,oops\nC,2\nD,3\n": {"line 4", `"oops"`},
	"3.6x,79\n1,2\n3,4\n":              {"line 1", "3.6x", "--header 1"},
	"a\n3.6x\n1\n2\n":                  {"line 2", "3.6x"},
	"a;b\n1.5;1\n2.5;2\n3,5;3\n":       {"line 4", `"3,5"`},
	"a;b\n1.5;1\n2.5;2\n3,333;3\n":     {"line 4", `"3,333"`, "--decimal"},
	"a;b\n1,234;1\n2,500;2\n":          {"line 2", `"1,234"`, "--decimal comma"},
	"3,6\n1,05\n2,5\n":                 {"line 1", `"3,6"`, "--decimal comma", "--delimiter comma"},
	cleanCSV + "1,2,3\n":               {"line 5 has 3 cells"},
	"a,b\n1,5,7,2\n2,5,3,1\n4,1,9,9\n": {"line 1 has 2 names", "4 cells"},
	"a,s\n1,\"x\n2,y\n3,\"z\"\n4,w\n":  {"line 2", "quote"},
	"a,s\n1,x\n2,\"y\n":                {"line 3", "quote"},
	"c,d\n" + cleanCSV:                 {"line 1", "line 2", "--header 2"},
	"a,b\n1,\n,2\n":                    {"every row", "--columns"},
	"\xe2\xe5\xf1,b\n1,2\n":            {"line 1", "--encoding"},
	"\x01\x02\x03\x04\x05\x06":         {"known format"},
	"\xd0\xcf\x11\xe0\xa1\xb1":         {".xls"},
	"\x1f\x8b\x08":                     {"gzip", "cut short"},
}

func TestUnreadableText(t *testing.T) {
	for data, parts := range unreadable {
		t.Run(data, func(t *testing.T) {
			_, err := read(data, Options{})
			testkit.ErrorContains(t, err, append(parts, "data: ")...)
		})
	}
}

func TestOptionsSettleAmbiguity(t *testing.T) {
	column1(1.234, 2.5).check(t, "a;\n1,234;\n2,500;\n", Options{Decimal: "comma"})
	column1(1234, 2500).noting("thousands").check(t, "a;\n1,234;\n2,500;\n", Options{Decimal: "."})
	column1(3.6, 1.05).named("x0").check(t, "3,6\n1,05\n", Options{Decimal: ",", Header: "no"})
	want{names: "x0|x1", values: []float64{3, 6, 1, 5}}.check(t, "3,6\n1,05\n", Options{Delimiter: "comma", Header: "no"})
	clean.noting("Skipped 1 line").check(t, "c,d\n"+cleanCSV, Options{Header: "2"})
	clean.named("1|2").check(t, "1,2\n"+cleanCSV[4:], Options{Header: "yes"})
	clean.check(t, "# a,b\n"+cleanCSV[4:], Options{Header: "yes"})
	clean.check(t, strings.ReplaceAll(cleanCSV, ",", ":"), Options{Delimiter: ":"})

	for flag, o := range map[string]Options{
		"--delimiter": {Delimiter: "ab"}, "--decimal": {Decimal: ";"}, "--header": {Header: "0"}, "--encoding": {Encoding: "klingon"},
	} {
		testkit.ErrorContains(t, o.Validate(), flag)
	}
	_, err := read(cleanCSV, Options{Header: "9"})
	testkit.ErrorContains(t, err, "--header", "line 9")
}

func TestEncodings(t *testing.T) {
	for _, c := range []struct {
		encoding     encoding.Encoding
		option, name string
	}{
		{unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "", "вес"},
		{unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "gbk", "вес"},
		{unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "", "вес"},
		{unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "", "вес"},
		{utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "", "вес"},
		{charmap.Windows1251, "cp1251", "вес"},
		{charmap.CodePage850, "cp850", "größe"},
		{japanese.ShiftJIS, "cp932", "表"},
	} {
		data, err := c.encoding.NewEncoder().String(c.name + cleanCSV[1:])
		testkit.NoError(t, err)
		clean.named(c.name+"|b").check(t, data, Options{Encoding: c.option})
	}
}

func TestChosenColumns(t *testing.T) {
	const data = "id,s,a,b,typo\n1,x,1.5,NA,1\n2,y,2.5,7,2\n3,z,3.5,8,o\n"
	want{names: "A|id", values: []float64{1.5, 1, 2.5, 2, 3.5, 3}}.check(t, data, Options{Columns: []string{"A", "id"}})
	for names, parts := range map[string][]string{
		"c": {`no column "c"`, `"id", "s", "a"`}, "s": {"holds text"}, "a a": {"twice"}, "typo": {"line 4", `"o"`},
	} {
		_, err := read(data, Options{Columns: strings.Fields(names)})
		testkit.ErrorContains(t, err, parts...)
	}

	byPosition := Options{Columns: []string{"b", "a"}, MatchByPosition: true}
	clean.named("b|a").noting("in that order").check(t, cleanCSV[4:], byPosition)
	want{names: "b|a", values: []float64{79, 3.6, 54, -1.8, 74, 3.333}}.check(t, cleanCSV, byPosition)
	_, err := read("1.5\n2.5\n", byPosition)
	testkit.ErrorContains(t, err, "1 column of numbers", "2 are needed")
	_, err = read(cleanCSV[4:], Options{Columns: byPosition.Columns})
	testkit.ErrorContains(t, err, `"x0", "x1"`)
}

func TestRowsBeyondTheSample(t *testing.T) {
	var text strings.Builder
	text.WriteString("n;a\r\n")
	w := column1().noting(`"n", which numbers the rows`)
	for i := range 3000 {
		fmt.Fprintf(&text, "%d;%d\r\n", i+1, i%7)
		w.values = append(w.values, float64(i%7))
	}
	w.values = append(w.values, 2.5)
	w.check(t, text.String()+"3001;2,5", Options{})

	_, err := Read(iotest.OneByteReader(strings.NewReader(text.String()+"3001;x\r\n")), "data", Options{})
	testkit.ErrorContains(t, err, "line 3002", `"x"`)
}
