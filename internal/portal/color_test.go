package portal

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func mustColor(t *testing.T, text string) Color {
	t.Helper()
	color, err := ParseColor(text)
	require.NoError(t, err)
	return color
}

func TestAColourIsThreeOrSixHexDigits(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{"#0A7D5a": "#0a7d5a", "0a7d5a": "#0a7d5a", "#f80\n": "#ff8800", "000": "#000000"} {
		require.Equal(t, want, mustColor(t, text).String())
	}
	for _, text := range []string{"#", "red", "#12", "#1234", "#0a7d5aff", "##123", "rgb(1,2,3)", "#123;}", "é1"} {
		_, err := ParseColor(text)
		require.ErrorContains(t, err, fmt.Sprintf("%q is not a colour", text))
	}
}

func TestContrastIsWCAGsRatio(t *testing.T) {
	t.Parallel()
	require.InDelta(t, 21, contrast(black, white), 0.001)
	require.InDelta(t, 4.54, contrast(white, mustColor(t, "#767676")), 0.005)
	require.InDelta(t, 8.59, contrast(mustColor(t, "#00f"), white), 0.005)
}

var hexColor = regexp.MustCompile(`#\w+`)

// variable returns a CSS variable's colours in the light and the dark look.
func variable(t *testing.T, stylesheet []byte, name string) [2]Color {
	t.Helper()
	_, rest, _ := strings.Cut(string(stylesheet), "--"+name+": ")
	value, _, _ := strings.Cut(rest, ";")
	colors := hexColor.FindAllString(value, -1)
	require.NotEmpty(t, colors, name)
	return [2]Color{mustColor(t, colors[0]), mustColor(t, colors[len(colors)-1])}
}

func TestTextIsReadableWithAnyColourInLightAndDark(t *testing.T) {
	t.Parallel()
	base := newAssets(Brand{}).files["base.css"]
	backgrounds := [][2]Color{variable(t, base, "page"), variable(t, base, "surface"), variable(t, base, "sunken")}
	stylesheets := [][]byte{base}
	for rgb := range 8 * 8 * 8 {
		part := func(shift int) uint8 { return uint8((rgb >> shift & 7) * 255 / 7) }
		stylesheets = append(stylesheets, Color{part(6), part(3), part(0)}.stylesheet())
	}
	for _, stylesheet := range stylesheets {
		accent := variable(t, stylesheet, "accent")
		label := variable(t, stylesheet, "button-text")
		fills := [][2]Color{variable(t, stylesheet, "button"), variable(t, stylesheet, "button-hover")}
		for look := range 2 {
			var ratios []float64
			for _, fill := range fills {
				ratios = append(ratios, contrast(label[look], fill[look]))
			}
			for _, background := range backgrounds {
				selected := background[look].mix(accent[look], selectedTint)
				ratios = append(ratios, contrast(accent[look], background[look]), contrast(accent[look], selected))
			}
			require.GreaterOrEqual(t, slices.Min(ratios), 4.5, "%.300s", stylesheet)
		}
	}
}

func TestAColourIsKeptWhereverItIsReadable(t *testing.T) {
	t.Parallel()
	navy := mustColor(t, "#123c8c")
	require.Equal(t, [2]Color{navy, navy}, variable(t, navy.stylesheet(), "button"))
	require.Equal(t, navy, variable(t, navy.stylesheet(), "accent")[0])
	yellow := mustColor(t, "#ffe01b")
	require.Equal(t, yellow, variable(t, yellow.stylesheet(), "accent")[1])
}
