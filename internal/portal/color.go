package portal

import (
	"encoding/hex"
	"fmt"
	"math"
	"strings"
)

// Color is an sRGB colour.
type Color struct{ red, green, blue uint8 }

// ParseColor reads three or six hex digits. The "#" before them is optional, since YAML and shells take it for a comment.
func ParseColor(text string) (Color, error) {
	digits := strings.TrimPrefix(strings.TrimSpace(text), "#")
	if len(digits) == 3 {
		digits = string([]byte{digits[0], digits[0], digits[1], digits[1], digits[2], digits[2]})
	}
	parts, err := hex.DecodeString(digits)
	if err != nil || len(parts) != 3 {
		return Color{}, fmt.Errorf("%q is not a colour; give three or six hex digits, as in #0a7d5a", text)
	}
	return Color{parts[0], parts[1], parts[2]}, nil
}

// String writes the colour as CSS does.
func (c Color) String() string { return fmt.Sprintf("#%02x%02x%02x", c.red, c.green, c.blue) }

var (
	black = Color{}
	white = Color{255, 255, 255}
)

// mix moves c towards other by a share from 0 to 1.
func (c Color) mix(other Color, share float64) Color {
	between := func(from, to uint8) uint8 { return uint8(math.Round(float64(from)*(1-share) + float64(to)*share)) }
	return Color{between(c.red, other.red), between(c.green, other.green), between(c.blue, other.blue)}
}

// luminance is the relative luminance that WCAG 2 defines.
func (c Color) luminance() float64 {
	linear := func(part uint8) float64 {
		value := float64(part) / 255
		if value <= 0.04045 {
			return value / 12.92
		}
		return math.Pow((value+0.055)/1.055, 2.4)
	}
	return 0.2126*linear(c.red) + 0.7152*linear(c.green) + 0.0722*linear(c.blue)
}

// contrast is WCAG's ratio, from 1 for equal colours to 21 for black and white.
func contrast(a, b Color) float64 {
	first := a.luminance() + 0.05
	second := b.luminance() + 0.05
	return max(first, second) / min(first, second)
}

const (
	// textContrast is what WCAG's level AA asks of text.
	textContrast = 4.5
	// edgeContrast is enough to tell a button from the page.
	edgeContrast = 1.5
	// selectedTint is how much of the accent is in the background of a selected item, as in records.css.
	selectedTint = 0.12
	hoverShare   = 0.12
)

// scheme is the light or the dark look.
type scheme struct {
	// background is the one in base.css on which text is hardest to read, and ink what is easiest to read on it.
	background, ink Color
}

var (
	lightScheme = scheme{background: Color{0xf6, 0xf7, 0xf9}, ink: black}
	darkScheme  = scheme{background: Color{0x17, 0x1a, 0x22}, ink: white}
)

// nearest darkens or lightens c only as far as it takes to be good enough.
func (s scheme) nearest(c Color, enough func(Color) bool) Color {
	for percent := range 100 {
		if moved := c.mix(s.ink, float64(percent)/100); enough(moved) {
			return moved
		}
	}
	return s.ink
}

// accent is c as the colour of text.
func (s scheme) accent(c Color) Color {
	return s.nearest(c, func(text Color) bool { return contrast(text, s.background.mix(text, selectedTint)) >= textContrast })
}

// edge is the border of a button that is filled with c.
func (s scheme) edge(c Color) Color {
	return s.nearest(c, func(border Color) bool { return contrast(border, s.background) >= edgeContrast })
}

// button is the colours of a button that is filled with the platform's.
type button struct{ fill, hover, text Color }

func buttonOf(fill Color) button {
	// Hovering moves the fill away from the text, so it never lowers the contrast.
	if contrast(white, fill) >= textContrast {
		return button{fill: fill, hover: fill.mix(black, hoverShare), text: white}
	}
	return button{fill: fill, hover: fill.mix(white, hoverShare), text: black}
}

// stylesheet replaces the variables of base.css that follow the platform's colour.
func (c Color) stylesheet() []byte {
	b := buttonOf(c)
	return fmt.Appendf(nil, `:root {
  --accent: light-dark(%s, %s);
  --button: %s;
  --button-hover: %s;
  --button-text: %s;
  --button-edge: light-dark(%s, %s);
}
`, lightScheme.accent(c), darkScheme.accent(c), b.fill, b.hover, b.text, lightScheme.edge(c), darkScheme.edge(c))
}
