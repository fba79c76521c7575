package dialect

import (
	"net/http"

	core "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	"google.golang.org/protobuf/encoding/protowire"
)

// The numbers of the fields in Envoy's messages. Each is below 16, so its tag is one byte.
const (
	fieldStatus     = 1 // of CheckResponse
	fieldOKResponse = 3

	fieldHeaders         = 2 // of OkHttpResponse
	fieldHeadersToRemove = 5

	fieldHeader         = 1 // of HeaderValueOption
	fieldAppendAction   = 3
	fieldKeepEmptyValue = 4

	fieldKey   = 1 // of HeaderValue
	fieldValue = 2
)

// overwrite ends each HeaderValueOption. It says what overwriteOptions does.
var overwrite = []byte{
	fieldAppendAction << 3, byte(core.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD),
	fieldKeepEmptyValue << 3, 1,
}

// marshalOK returns the wire form of a CheckResponse that lets a request pass. As generated types that
// is two messages for each header, which cost half as much to build and marshal as the decision itself.
func marshalOK(header http.Header, toRemove []string) []byte {
	ok := make([]byte, 0, 512) // on the stack, and enough for most
	for name, values := range header {
		for _, value := range values {
			ok = appendOverwrite(ok, name, value)
		}
	}
	for _, name := range toRemove {
		ok = appendText(ok, fieldHeadersToRemove, name)
	}

	response := make([]byte, 0, fieldSize(0)+fieldSize(len(ok)))
	response = appendStart(response, fieldStatus, 0) // an empty status is OK
	response = appendStart(response, fieldOKResponse, len(ok))
	return append(response, ok...)
}

// appendOverwrite appends one of an OkHttpResponse's headers.
func appendOverwrite(wire []byte, name, value string) []byte {
	headerSize := fieldSize(len(name)) + fieldSize(len(value))

	wire = appendStart(wire, fieldHeaders, fieldSize(headerSize)+len(overwrite))
	wire = appendStart(wire, fieldHeader, headerSize)
	wire = appendText(wire, fieldKey, name)
	wire = appendText(wire, fieldValue, value)
	return append(wire, overwrite...)
}

func appendText(wire []byte, field protowire.Number, text string) []byte {
	return append(appendStart(wire, field, len(text)), text...)
}

// appendStart appends what comes before a message or string of some size.
func appendStart(wire []byte, field protowire.Number, size int) []byte {
	wire = protowire.AppendTag(wire, field, protowire.BytesType)
	return protowire.AppendVarint(wire, uint64(size)) //nolint:gosec // never negative
}

// fieldSize is what a message or string of some size takes, with its start.
func fieldSize(size int) int { return 1 + protowire.SizeBytes(size) }
