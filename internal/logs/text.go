package logs

import (
	"io"
	"log/slog"
	"strings"
)

const (
	// maxValueBytes is room for any message or error of curb's own.
	maxValueBytes = 2 << 10
	cutMark       = "..."
)

// New returns a logger that writes one line of text for each record. Whatever a value holds, it can
// neither start a line nor steer a terminal, because slog quotes it, and a long one is cut short.
func New(out io.Writer, level slog.Level) *slog.Logger {
	return slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: level, ReplaceAttr: shorten}))
}

func shorten(_ []string, a slog.Attr) slog.Attr {
	if kind := a.Value.Kind(); kind != slog.KindString && kind != slog.KindAny {
		return a
	}
	if text := a.Value.String(); len(text) > maxValueBytes {
		a.Value = slog.StringValue(strings.ToValidUTF8(text[:maxValueBytes], "") + cutMark)
	}
	return a
}
