package kerberos

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/jcmturner/gokrb5/v8/crypto"
	"github.com/jcmturner/gokrb5/v8/iana/adtype"
	"github.com/jcmturner/gokrb5/v8/iana/keyusage"
	"github.com/jcmturner/gokrb5/v8/pac"
	"github.com/jcmturner/gokrb5/v8/types"
	"github.com/jcmturner/rpc/v2/mstypes"
)

// A PAC is what the KDC says of the account in a ticket (MS-PAC). It starts with the number of its
// buffers and a version, and then gives each buffer's type, size and offset. All is little-endian.
//
// The library's reader decodes every buffer before it looks at the checksum, and fails on a PAC
// without logon information, as MIT's are. So only what follows the checksum is left to it.
const (
	pacHeaderSize   = 8
	bufferEntrySize = 16

	logonInfoBuffer      = 1
	serverChecksumBuffer = 6
	kdcChecksumBuffer    = 7
	upnInfoBuffer        = 12

	// A checksum's buffer starts with its type.
	checksumTypeSize = 4
)

var errForgedPAC = errors.New("the PAC in the Kerberos ticket does not have the service's checksum")

// sidOf returns the SID in a ticket's PAC, or nothing if there is no PAC or it has no SID.
//
// A client may have the KDC put data of its own into a ticket, so only a PAC that was signed with the
// service's key counts.
func sidOf(data types.AuthorizationData, key types.EncryptionKey) (string, error) {
	pacs := pacsIn(data)
	if len(pacs) == 0 {
		return "", nil
	}

	at := slices.IndexFunc(pacs, func(raw []byte) bool { return isSigned(raw, key) })
	if at < 0 {
		return "", errForgedPAC
	}

	if sid := sidInUPNInfo(bufferOf(pacs[at], upnInfoBuffer)); sid != "" {
		return sid, nil
	}
	return sidInLogonInfo(bufferOf(pacs[at], logonInfoBuffer)), nil
}

func pacsIn(data types.AuthorizationData) [][]byte {
	var pacs [][]byte
	for _, outer := range data {
		var inner types.AuthorizationData
		if outer.ADType != adtype.ADIfRelevant || inner.Unmarshal(outer.ADData) != nil {
			continue
		}

		for _, element := range inner {
			if element.ADType == adtype.ADWin2KPAC {
				pacs = append(pacs, element.ADData)
			}
		}
	}
	return pacs
}

// bufferOf returns the part of a PAC that is its first buffer of a type, or nil.
func bufferOf(raw []byte, wanted uint32) []byte {
	if len(raw) < pacHeaderSize {
		return nil
	}

	little := binary.LittleEndian
	entries := part(raw, pacHeaderSize, uint64(little.Uint32(raw))*bufferEntrySize)
	for entry := range slices.Chunk(entries, bufferEntrySize) {
		if little.Uint32(entry) == wanted {
			return part(raw, little.Uint64(entry[8:]), uint64(little.Uint32(entry[4:])))
		}
	}
	return nil
}

// part returns some bytes of raw, or nil if it is too short.
func part(raw []byte, offset, size uint64) []byte {
	length := uint64(len(raw))
	if offset > length || size > length-offset {
		return nil
	}
	return raw[offset : offset+size]
}

// isSigned verifies the server checksum. That covers the whole PAC, with zeros for itself and the KDC's.
func isSigned(raw []byte, key types.EncryptionKey) bool {
	buffer := bufferOf(raw, serverChecksumBuffer)
	if len(buffer) < checksumTypeSize {
		return false
	}

	algorithm, err := crypto.GetChksumEtype(int32(binary.LittleEndian.Uint32(buffer))) //nolint:gosec // RC4's is negative
	if err != nil {
		return false
	}

	zeroed := slices.Clone(raw)
	for _, own := range [][]byte{bufferOf(zeroed, serverChecksumBuffer), bufferOf(zeroed, kdcChecksumBuffer)} {
		clear(own[min(len(own), checksumTypeSize):])
	}

	// A read-only domain controller adds its number.
	checksum := buffer[checksumTypeSize:]
	checksum = checksum[:min(len(checksum), algorithm.GetHMACBitLength()/8)]
	return len(checksum) > 0 && algorithm.VerifyChecksum(key.KeyValue, zeroed, checksum, keyusage.KERB_NON_KERB_CKSUM_SALT)
}

// sidInUPNInfo returns the SID that KDCs have put into UPN_DNS_INFO since 2021, or nothing.
func sidInUPNInfo(buffer []byte) string {
	const (
		flagsAt     = 8
		sidSizeAt   = 16
		sidOffsetAt = 18
		headerSize  = 20
		hasSIDFlag  = 0x2
	)

	little := binary.LittleEndian
	if len(buffer) < headerSize || little.Uint32(buffer[flagsAt:])&hasSIDFlag == 0 {
		return ""
	}

	raw := part(buffer, uint64(little.Uint16(buffer[sidOffsetAt:])), uint64(little.Uint16(buffer[sidSizeAt:])))
	return formatSID(raw)
}

// formatSID writes a binary SID as in "S-1-5-32-544", or returns nothing if it is none.
func formatSID(raw []byte) string {
	var header struct {
		Revision, Count uint8
		Authority       [6]byte
	}

	reader := bytes.NewReader(raw)
	if err := binary.Read(reader, binary.LittleEndian, &header); err != nil {
		return ""
	}

	sid := mstypes.RPCSID{IdentifierAuthority: header.Authority, SubAuthority: make([]uint32, header.Count)}
	if err := binary.Read(reader, binary.LittleEndian, sid.SubAuthority); err != nil {
		return ""
	}
	return sid.String()
}

// sidInLogonInfo returns the SID in KERB_VALIDATION_INFO, or nothing.
func sidInLogonInfo(buffer []byte) (sid string) {
	defer func() {
		if recover() != nil { // the decoder works by reflection, and trusts its input
			sid = ""
		}
	}()

	var info pac.KerbValidationInfo
	if err := info.Unmarshal(buffer); err != nil {
		return ""
	}

	switch {
	case info.UserID != 0:
		return fmt.Sprintf("%s-%d", info.LogonDomainID.String(), info.UserID)
	case len(info.ExtraSIDs) > 0: // then the first of these is the account's
		return info.ExtraSIDs[0].SID.String()
	default:
		return ""
	}
}
