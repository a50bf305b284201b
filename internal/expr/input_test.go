package expr

import (
	"encoding/json"
	"math/big"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/postrider-dev/postrider/models"
)

const (
	longDecimal = "0.1234567890123456789012345678901234567891"
	sample      = `{"int": 150, "price": 1.10, "big": 12345678901234567891, "e": 1e308, "vast": 1e999999999, "zero": -0,
		"long": ` + longDecimal + `, "name": "a&b <i> \u0000é", "nothing": null, "ok": true,
		"nested": {"z": 1, "a": {"y": 2.50, "b": "\ud800"}}, "items": [{"n": 1}, {"n": 2.0}], "tags": ["x", "y"], "none": []}`
)

func inputOf(data string) *Input {
	return NewInput(&models.Event{
		ID: uuid.UUID{15: 1}, OrgID: uuid.UUID{15: 2}, Type: "order.created", Source: "shop",
		Timestamp: time.Date(2026, 1, 5, 10, 0, 0, 5e8, time.FixedZone("", 3600)), Data: []byte(data),
	})
}

func TestAFilterPassesOnlyMatchingEvents(t *testing.T) {
	t.Parallel()
	in := inputOf(sample)
	for _, expr := range []string{
		`event_type.startsWith("order.") && source == "shop" && event_id.endsWith("01") && org_id.endsWith("02")`,
		`timestamp > timestamp("2026-01-05T08:59:00Z") && timestamp.getHours() == 9 && timestamp.getHours("+02:00") == 11`,
		`data.int > 100 && data.int > 149.5 && data.int == 150.0`,
		`data.price > 1 && 1 < data.price && data.price == 1.1 && 1.1 == data.price && data.price != 1.11 && data.price <= 1.1`,
		`data.big == 12345678901234567891u && data.big != 12345678901234567890u && data.big > 9223372036854775807`,
		`data.vast > data.e && data.e > data.big && -data.vast < 0 && data.zero == 0`,
		`data.long > 0.12345678901234567 && data.long < 0.1234567890123457`,
		`data.price in [3, 1.1] && 2 in data.items.map(i, i.n) && data.items == [{"n": 1.0}, {"n": 2}]`,
		`data.price * 100 == 110 && data.price + 2.2 == 3.3`,
		`data.price != "1.10" && data.price != null && data.nothing == null`,
		`has(data.nested.a) && !has(data.missing) && "z" in data.nested && data["nested"].z == 1`,
		`data.?missing.orValue(7) == 7 && data.?price == optional.of(dyn(1.1))`,
		`data.items.exists(i, i.n > 1) && data.items.all(i, i.n < 3) && data.items.exists_one(i, i.n == 2) && size(data.tags) == 2`,
		`data.name.matches("^a&b") && matches(data.name, "é$") && data.name.contains("<i>") && data.tags[1].upperAscii() == "Y"`,
		`type(data.price) == double && type(data.int) == int && type(data.tags) == list && type(data) == map`,
		`data.missing == 1 || data.ok`,
		`{1: "a"}[data.nested.z] == "a" && data.tags[data.items[0]["n"]] == "y" && !data.tags[?5].hasValue()`,
	} {
		require.NoError(t, CheckFilter(expr), expr)
		passes, err := in.Filter(expr)
		require.NoError(t, err, expr)
		assert.True(t, passes, expr)
		passes, err = in.Filter("!(" + expr + ")")
		require.NoError(t, err, expr)
		assert.False(t, passes, expr)
	}
}

func TestTransformsKeepDigitsAndOrder(t *testing.T) {
	t.Parallel()
	in := inputOf(sample)
	for expr, want := range map[string]string{
		`[data.big, data.price, data.e, data.vast, data.zero, data.long]`: `[12345678901234567891,1.10,1e308,1e999999999,-0,` + longDecimal + `]`,

		`data.nested`: `{"z":1,"a":{"y":2.50,"b":"\ud800"}}`,
		`{"z": event_type, "a": timestamp, "m": null}`:       `{"z":"order.created","a":"2026-01-05T09:00:00.5Z","m":null}`,
		`{"z": 1, "y": 2, "x": 3, "w": 4}.map(k, k)`:         `["z","y","x","w"]`,
		`data.nested.map(k, k) + data.tags + data.none`:      `["z","a","x","y"]`,
		`data.items.filter(i, i.n > 1).map(i, {"v": i.n})`:   `[{"v":2.0}]`,
		`{?"a": data.?missing, ?"b": data.?price, "c": {}}`:  `{"b":1.10,"c":{}}`,
		`data.ok ? dyn(data.big) : 0`:                        `12345678901234567891`,
		`cel.bind(p, data.price, [p, -p, string(p)])`:        `[1.10,-1.10,"1.10"]`,
		`[data.price * 100, data.big + 1, data.big % 10]`:    `[110,12345678901234567892,1]`,
		`[data.int / 100, data.int / 100.0, data.price / 3]`: `[1,1.5,0.36666666666666664]`,
		`[int(data.price), uint(data.big), double(data.e)]`:  `[1,12345678901234567891,1e+308]`,
		`{"text": data.name + "!"}`:                          `{"text":"a&b <i> \u0000é!"}`,
		`[data.tags.join("-"), "a,b".split(",").join()]`:     `["x-y","ab"]`,
		`[b"hi", duration("90s"), "aa".replace("a", "b")]`:   `["aGk=","90s","bb"]`,
	} {
		require.NoError(t, CheckTransform(expr), expr)
		body, err := in.Transform(expr)
		require.NoError(t, err, expr)
		assert.Equal(t, want, string(body), expr)
	}
}

func TestNoExpressionChangesNothing(t *testing.T) {
	t.Parallel()
	require.NoError(t, CheckFilter(""))
	require.NoError(t, CheckTransform(""))
	passes, err := inputOf(sample).Filter("")
	require.NoError(t, err)
	assert.True(t, passes)
	body, err := inputOf(sample).Transform("")
	require.NoError(t, err)
	assert.Equal(t, []byte(sample), body)
}

func TestAWrongExpressionIsRefusedWithItsPosition(t *testing.T) {
	t.Parallel()
	for expr, want := range map[string]string{
		"data.a == 1 &&\n  dta.b": "line 2, column 3: undeclared reference to 'dta'",
		"data.a = 1":              "line 1, column 8: ",
		`event_type`:              "must give true or false",
		`event_type.matches("(")`: "line 1, column 20: ",
		`google.protobuf.Value{number_value: data.a}`: "messages cannot be built",
		"'\x00' == ''":                            "NUL",
		strings.Repeat("(", 200) + "true":         "recursion",
		strings.Repeat(" ", MaxExpressionBytes+1): "longer than 8192 bytes",
	} {
		assert.ErrorContains(t, CheckFilter(expr), want)
	}
	assert.ErrorContains(t, CheckTransform("type(1)"), "must give a JSON value")
}

func TestRunTimeErrorsAreSafeToShow(t *testing.T) {
	t.Parallel()
	in := inputOf(sample[:len(sample)-1] + `, "huge": "\u0000` + strings.Repeat("é", 5000) + `", "id": 9007199254740993}`)
	for expr, want := range map[string]string{
		`data.missing`:           "no such key: missing",
		`data[data.huge]`:        "no such key",
		`double(data.big)`:       "would round",
		`double(data.long)`:      "would round",
		`double(data.id)`:        "would round",
		`int(data.big)`:          "does not fit",
		`data.vast + 1`:          "without rounding",
		`data.price / 0`:         "division by zero",
		`data.price + "x"`:       "+ cannot be applied to double and string",
		`data.price > "x"`:       "cannot be applied",
		`data.nothing > 1`:       "cannot be applied to null_type and int",
		`data.price.size()`:      "no such overload",
		`data.price.trim()`:      "no such overload",
		`1.0 / 0.0`:              "infinity",
		`{1: 2}`:                 "must be strings",
		`{data.price: 2}`:        "key cannot be of type double",
		`[type(1)]`:              "cannot be written as JSON",
		`source.matches(data.e)`: "cannot be applied",
	} {
		_, err := in.Transform(expr)
		require.ErrorContains(t, err, want, expr)
		text := err.Error()
		assert.True(t, utf8.ValidString(text) && !strings.Contains(text, "\x00") && len(text) < 400, text)
	}
	_, err := in.Filter("data.int")
	require.ErrorContains(t, err, "must give true or false, but gave int")
	_, err = inputOf("{").Filter("data.ok")
	assert.ErrorContains(t, err, "not JSON")
}

func TestAnInputCanBeShared(t *testing.T) {
	t.Parallel()
	in := inputOf(sample)
	var readers sync.WaitGroup
	for range 8 {
		readers.Go(func() {
			body, err := in.Transform(`data.items.map(i, i.n)`)
			assert.NoError(t, err)
			assert.Equal(t, "[1,2.0]", string(body))
		})
	}
	readers.Wait()
}

var jsonNumbers = rapid.StringMatching(`-?(0|[1-9][0-9]{0,24})(\.[0-9]{1,24})?([eE][+-]?[0-9]{1,2})?`)

func TestAnyNumberPassesThroughAndComparesExactly(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		a, b := jsonNumbers.Draw(t, "a"), jsonNumbers.Draw(t, "b")
		first, _ := new(big.Rat).SetString(a)
		second, _ := new(big.Rat).SetString(b)
		order := map[int]string{-1: "true,false", 0: "false,true", 1: "false,false"}[first.Cmp(second)]

		body, err := inputOf(`{"a":` + a + `,"b":` + b + `}`).Transform(`[data.a, data.b, data.a < data.b, data.a == data.b]`)
		require.NoError(t, err)
		require.Equal(t, "["+a+","+b+","+order+"]", string(body))
	})
}

func TestAnyObjectCanBeTakenApartAndRebuilt(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		object := rapid.MapOf(rapid.String(), rapid.SliceOf(rapid.String())).Draw(t, "object")
		data, err := json.MarshalIndent(object, "", "\t")
		require.NoError(t, err)
		body, err := inputOf(string(data)).Transform(`data.map(k, [k] + data[k].map(v, v))`)
		require.NoError(t, err)

		var rows [][]string
		require.NoError(t, json.Unmarshal(body, &rows))
		rebuilt := map[string][]string{}
		for _, row := range rows {
			rebuilt[row[0]] = row[1:]
		}
		require.Equal(t, object, rebuilt)
	})
}
