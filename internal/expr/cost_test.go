package expr

import (
	"runtime"
	"strings"
	"testing"

	"cel.dev/cel-go/interpreter"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var large = `{"text":"` + strings.Repeat("a", 400_000) + `","list":[` + strings.Repeat("1.5,", 9_999) + `1.5]}`

// doubled applies step to x forty times, then ends with last.
func doubled(start, step, last string) string {
	return "[" + start + "]" + strings.Repeat(".map(x, "+step+")", 40) + last
}

// Not parallel: it reads the allocations of the whole process.
func TestTheCostLimitBoundsTimeAndMemory(t *testing.T) {
	in := inputOf(large)
	for _, expr := range []string{
		`data.list.map(a, data.list.map(b, b))`,
		`data.list.map(a, data.list.filter(b, false))`,
		`data.list.map(a, [` + strings.Repeat("1,", 2000) + `1])`,
		`data.list.map(a, data.text + data.text)`,
		`data.list.map(a, {data.text: 1})`,
		`data.list.exists(a, data[data.text] == 1)`,
		`data.list.map(a, 2 in data.list)`,
		`data.list.map(a, data == data)`,
		`data.list.map(a, data.text).join()`,
		`data.list.map(a, "").join(data.text)`,
		`data.list.map(a, data.text.split(""))`,
		`data.list.map(a, timestamp.getHours("Europe/Paris"))`,
		`data.text.replace("", data.text)`,
		`data.text.indexOf(data.text.substring(200000) + "b")`,
		`data.text.matches("a{1000}b")`,
		doubled(`"ab"`, "x + x", ""),
		doubled(`[1]`, "x + x", ""),
		doubled(`1`, "[x, x]", ".map(x, x == x)"),
	} {
		compiled, err := compile(expr)
		require.NoError(t, err, expr)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		// Without a context, so that the time limit cannot stand in for the cost limit.
		_, _, err = compiled.Eval(variables{in})
		runtime.ReadMemStats(&after)

		require.ErrorAs(t, err, new(interpreter.EvalCancelledError), expr)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(128<<20), expr)
	}
	_, err := in.Filter(`data.text.replace("", data.text) == ""`)
	assert.ErrorIs(t, err, errTooCostly)
}

func TestTypesCannotGrowWithoutBound(t *testing.T) {
	t.Parallel()
	for expr, want := range map[string]string{
		doubled("1", "{x: x}", ""):        "list(dyn)",
		`{[1]: {"a": [2]}}`:               "map(dyn, dyn)",
		`optional.of(optional.of([[1]]))`: "optional_type(dyn)",
	} {
		compiled, err := compile(expr)
		require.NoError(t, err)
		assert.Equal(t, want, compiled.result.String())
	}
}

func TestOrdinaryWorkOnALargePayloadIsWithinTheLimit(t *testing.T) {
	t.Parallel()
	for _, expr := range []string{
		`data.list.map(x, {"v": x})`, `data.list.map(x, x * 100)`, `data.list.all(x, x > 1 && data.list != null)`,
		`{"all": data, "found": data.text.contains("b") || data.text.matches("^b+$")}`,
	} {
		compiled, err := compile(expr)
		require.NoError(t, err)
		_, _, err = compiled.Eval(variables{inputOf(large)})
		assert.NoError(t, err, expr)
	}
}

func TestAnOversizedBodyIsRefused(t *testing.T) {
	t.Parallel()
	_, err := inputOf(large).Transform(`[1, 2, 3, 4, 5].map(x, data)`)
	require.ErrorIs(t, err, errTooLarge)
	_, err = inputOf(large).Transform(doubled(`data.text`, "[x, x]", ""))
	require.ErrorIs(t, err, errTooLarge)
	_, err = inputOf("{" + strings.Repeat(" ", 1<<20) + "}").Transform(doubled(`data`, "[x, x]", ""))
	assert.ErrorIs(t, err, errTooLarge)
}

func BenchmarkFilter(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		if _, err := inputOf(sample).Filter(`data.price > 1 && event_type == "order.created"`); err != nil {
			b.Fatal(err)
		}
	}
}
