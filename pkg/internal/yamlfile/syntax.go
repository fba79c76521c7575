package yamlfile

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/postern/postern/pkg/internal/textfile"
)

// libraryError matches an error of the YAML library, and captures its line (if any) and cause.
var libraryError = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)

// syntaxError rewrites the library's error about text to give the line, the cause and a cure.
func syntaxError(name string, text []byte, err error) error {
	namedLine := 1
	cause := err.Error()
	if parts := libraryError.FindStringSubmatch(cause); parts != nil {
		namedLine, _ = strconv.Atoi(parts[1]) // 0 if it names none
		cause = parts[2]
	}
	if strings.HasPrefix(cause, "unknown anchor") {
		cause = "a value starts with * but names no anchor" // the name may be a password
	}

	lines := slices.Collect(bytes.Lines(text))
	line := faultyLine(lines, err, namedLine)

	cure := "check the indentation and brackets, and put quotes around values that hold * { } [ ] # , @ or a colon and space"
	if line <= len(lines) && isIndentedWithTab(lines[line-1]) {
		cure = "indent with spaces, not tabs"
	}
	return &textfile.Error{File: name, Line: line, Message: fmt.Sprintf("not valid YAML (%s); %s", cause, cure)}
}

func isIndentedWithTab(line []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(line, " "), []byte("\t"))
}

// faultyLine returns the number of the line that holds a syntax error.
//
// The library names the line before, the start of the enclosing block, or none. So faultyLine
// bisects, from namedLine on, for the shortest start of the file that fails as the whole does.
func faultyLine(lines [][]byte, wholeErr error, namedLine int) int {
	const maxLines = 20_000 // each step parses again

	low := max(namedLine, 1)
	high := len(lines)
	if high > maxLines {
		return low
	}

	for low < high {
		middle := (low + high) / 2
		err := yaml.Unmarshal(bytes.Join(lines[:middle], nil), new(yaml.Node))
		if err != nil && err.Error() == wholeErr.Error() {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return max(1, min(low, len(lines)))
}
