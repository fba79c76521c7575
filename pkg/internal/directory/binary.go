package directory

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const guidSize = 16

// formatGUID writes a GUID, whose first three parts are stored little-endian.
func formatGUID(raw []byte) string {
	little := binary.LittleEndian
	return fmt.Sprintf("%08x-%04x-%04x-%x-%x",
		little.Uint32(raw), little.Uint16(raw[4:]), little.Uint16(raw[6:]), raw[8:10], raw[10:])
}

// A binary SID has a header, and then little-endian numbers. The header is a byte for the revision,
// a byte that counts the numbers, and six big-endian bytes for the authority.
const (
	sidHeaderSize = 8
	sidNumberSize = 4
)

// isSID reports whether raw is a SID with at least one number.
func isSID(raw []byte) bool {
	if len(raw) < sidHeaderSize+sidNumberSize {
		return false
	}

	return len(raw) == sidHeaderSize+sidNumberSize*int(raw[1])
}

// formatSID writes a SID as in "S-1-5-32-544".
func formatSID(raw []byte) string {
	revision := raw[0]
	authority := binary.BigEndian.Uint64(raw) & (1<<48 - 1)

	parts := []string{"S", strconv.Itoa(int(revision)), strconv.FormatUint(authority, 10)}
	for number := range slices.Chunk(raw[sidHeaderSize:], sidNumberSize) {
		parts = append(parts, strconv.FormatUint(uint64(binary.LittleEndian.Uint32(number)), 10))
	}
	return strings.Join(parts, "-")
}
