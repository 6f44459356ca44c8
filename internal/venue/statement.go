package venue

import (
	"bytes"
	"fmt"
)

const (
	// maxTokenBytes is far above any key or value that has a meaning.
	maxTokenBytes = 64 << 10
	// maxNesting is likewise for arrays and inline tables inside each other.
	maxNesting = 32
)

// statement is the extent of one header, or of one key with its value.
//
// The TOML library builds the tree of a whole statement before it shows any of it, at some thirty
// times the size of the text. So each statement is measured first, and the library is given only
// what has been measured. Mistakes of syntax are left for it to find.
type statement struct {
	// end is the offset after its last line.
	end int
	// nodes is the most that the library's tree will have, and values the most of those that are values.
	nodes, values int
	// problem, if set, is a limit that the statement breaks at end.
	problem string
}

// measureStatement reads from an offset to the first line end that is outside strings and brackets
// and follows something other than a comment.
func measureStatement(text []byte, start int) statement {
	s := statement{nodes: 1}
	depth, tokenBytes, begun := 0, 0, false
	for s.end = start; s.end < len(text); {
		c, length := text[s.end], 1
		switch c {
		case ' ', '\t':
		case '\n':
			if begun && depth <= 0 {
				s.end++
				return s
			}
		case '#':
			length = lineLength(text[s.end:])
		case '[', '{':
			depth++
			fallthrough
		case ',':
			s.nodes, s.values, tokenBytes, begun = s.nodes+1, s.values+1, 0, true
		case ']', '}':
			depth, begun = depth-1, true
		case '=':
			s.nodes, tokenBytes, begun = s.nodes+2, 0, true
		case '.':
			s.nodes, tokenBytes, begun = s.nodes+1, tokenBytes+1, true
		case '"', '\'':
			length = stringLength(text[s.end:])
			fallthrough
		default:
			tokenBytes, begun = tokenBytes+length, true
		}
		if tokenBytes > maxTokenBytes {
			s.problem = fmt.Sprintf("a key or value has at most %d bytes; is a quotation mark missing?", maxTokenBytes)
			return s
		} else if depth > maxNesting {
			s.problem = fmt.Sprintf("arrays and tables are nested at most %d deep; is a bracket missing?", maxNesting)
			return s
		}
		s.end += length
	}
	return s
}

func lineLength(text []byte) int {
	if i := bytes.IndexByte(text, '\n'); i >= 0 {
		return i
	}
	return len(text)
}

// stringLength returns that of the string which text starts with, quotation marks included. One
// that is not closed ends with its line, or with the text if it may have several lines.
func stringLength(text []byte) int {
	quote, marks := text[0], 1
	if len(text) >= 3 && text[1] == quote && text[2] == quote {
		marks = 3
	}
	for i := marks; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\' && quote == '"':
			i++
		case c == '\n' && marks == 1:
			return i
		case c == quote && marks == 1:
			return i + 1
		case c == quote:
			// The string's own last one or two marks may come just before the three that close it.
			run := len(text[i:]) - len(bytes.TrimLeft(text[i:], string(rune(quote))))
			if i += run - 1; run >= marks {
				return i + 1
			}
		}
	}
	return len(text)
}
