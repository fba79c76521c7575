package kerberos

import (
	"encoding/asn1"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/jcmturner/gokrb5/v8/crypto"
	"github.com/jcmturner/gokrb5/v8/iana/adtype"
	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/iana/keyusage"
	"github.com/jcmturner/gokrb5/v8/iana/nametype"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/test/testdata"
	"github.com/jcmturner/gokrb5/v8/types"

	"github.com/postern/postern/integrations/testbed"
)

// windowsPAC returns a PAC that Windows issued, from the library's test data, and the service's key.
func windowsPAC(t testing.TB) ([]byte, types.EncryptionKey) {
	raw, err := hex.DecodeString(testdata.MarshaledPAC_AD_WIN2K_PAC)
	testbed.Must(t, err)
	stored, err := hex.DecodeString(testdata.KEYTAB_SYSHTTP_TEST_GOKRB5)
	testbed.Must(t, err)

	keys := keytab.New()
	testbed.Must(t, keys.Unmarshal(stored))
	key, _, err := keys.GetEncryptionKey(types.NewPrincipalName(1, "sysHTTP"), "TEST.GOKRB5", 2, etypeID.AES256_CTS_HMAC_SHA1_96)
	testbed.Must(t, err)
	return raw, key
}

// signedPAC returns a PAC with one buffer beside the server's checksum, which has some more bytes after it.
func signedPAC(t *testing.T, key types.EncryptionKey, kind uint32, content []byte, trailer ...byte) []byte {
	algorithm, err := crypto.GetEtype(key.KeyType)
	testbed.Must(t, err)

	const start = pacHeaderSize + 2*bufferEntrySize
	size := uint32(len(content))
	rest := make([]byte, algorithm.GetHMACBitLength()/8+len(trailer))
	header := []uint32{2, 0, kind, size, start, 0, serverChecksumBuffer, uint32(checksumTypeSize + len(rest)), start + size, 0}

	raw, err := binary.Append(nil, binary.LittleEndian, header)
	testbed.Must(t, err)
	raw = binary.LittleEndian.AppendUint32(append(raw, content...), uint32(algorithm.GetHashID()))

	checksum, err := algorithm.GetChecksumHash(key.KeyValue, slices.Concat(raw, rest), keyusage.KERB_NON_KERB_CKSUM_SALT)
	testbed.Must(t, err)
	return slices.Concat(raw, checksum, trailer)
}

func authorizationData(t *testing.T, pacs ...[]byte) types.AuthorizationData {
	var data types.AuthorizationData
	for _, raw := range pacs {
		inner, err := asn1.Marshal(types.AuthorizationData{{ADType: adtype.ADWin2KPAC, ADData: raw}})
		testbed.Must(t, err)
		data = append(data, types.AuthorizationDataEntry{ADType: adtype.ADIfRelevant, ADData: inner})
	}
	return data
}

func TestTheSIDInAPAC(t *testing.T) {
	const (
		sid              = "S-1-5-21-3167651404-3865080224-2280184895-1105"
		clientInfoBuffer = 10
	)

	windows, key := windowsPAC(t)
	altered := slices.Clone(windows)
	altered[200]++

	logonInfo := bufferOf(windows, logonInfoBuffer)
	upnInfo := []byte{8: 2, 16: 12, 18: 20, 20: 1, 21: 1, 27: 5, 28: 7, 31: 0}

	for _, c := range []struct {
		name string
		pacs [][]byte
		want string
		err  error
	}{
		{"none", nil, "", nil},
		{"Windows'", [][]byte{windows}, sid, nil},
		{"beside the UPN", [][]byte{signedPAC(t, key, upnInfoBuffer, upnInfo)}, "S-1-5-7", nil},
		{"a read-only controller's", [][]byte{signedPAC(t, key, logonInfoBuffer, logonInfo, 1, 2)}, sid, nil},
		{"MIT's, without logon information", [][]byte{signedPAC(t, key, clientInfoBuffer, make([]byte, 10))}, "", nil},
		{"logon information that cannot be read", [][]byte{signedPAC(t, key, logonInfoBuffer, logonInfo[:100])}, "", nil},
		{"altered", [][]byte{altered}, "", errForgedPAC},
		{"cut short", [][]byte{windows[:50]}, "", errForgedPAC},
		{"the client's own before the KDC's", [][]byte{altered, windows}, sid, nil},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, err := sidOf(authorizationData(t, c.pacs...), key)
			if got != c.want || !errors.Is(err, c.err) {
				t.Errorf("got %q, %v; want %q, %v", got, err, c.want, c.err)
			}
		})
	}
}

func FuzzPAC(f *testing.F) {
	windows, key := windowsPAC(f)
	f.Add(windows)
	f.Add([]byte{255, 255, 255, 255, 0, 0, 0, 0})

	f.Fuzz(func(t *testing.T, raw []byte) {
		sid, _ := sidOf(authorizationData(t, raw), key)
		if sid != "" && sid != sidInLogonInfo(bufferOf(windows, logonInfoBuffer)) {
			t.Fatalf("it passes for %s", sid)
		}
	})
}

func TestEnterpriseNames(t *testing.T) {
	for _, c := range []struct {
		kind       int32
		name, want string
	}{
		{nametype.KRB_NT_PRINCIPAL, "ann", "ann OURS"},
		{nametype.KRB_NT_ENTERPRISE, "ann", "ann OURS"},
		{nametype.KRB_NT_ENTERPRISE, "ann@mail.test", "ann mail.test"},
		{nametype.KRB_NT_PRINCIPAL, "ann@mail.test", ""},
		{nametype.KRB_NT_ENTERPRISE, "ann@a@b", ""},
		{nametype.KRB_NT_ENTERPRISE, "@mail.test", ""},
	} {
		got := ""
		if user, suffix, ok := splitName(types.NewPrincipalName(c.kind, c.name), "OURS"); ok {
			got = user + " " + suffix
		}

		if got != c.want {
			t.Errorf("%s of type %d is %q, want %q", c.name, c.kind, got, c.want)
		}
	}
}

func TestAKeysVersionDoesNotMatter(t *testing.T) {
	for _, version := range []uint8{0, 1, 7} {
		keys := keytab.New()
		for i, password := range []string{"key", "a later key"} {
			made := time.Now().Add(time.Duration(i) * time.Hour)
			testbed.Must(t, keys.AddEntry("HTTP/wiki.test", "OURS", password, made, version, etypeID.AES256_CTS_HMAC_SHA1_96))
		}

		acceptor, err := New(Config{Keytab: writeKeytab(t, keys)})
		testbed.Must(t, err)
		if _, err := acceptor.Accept(bobsTicket.token(t), clientAddress); err != nil {
			t.Errorf("version %d: %v", version, err)
		}
	}
}

func TestServicesWithoutAES(t *testing.T) {
	keys := newKeytab(t, "HTTP/both@OURS")
	for _, service := range []string{"HTTP/both", "HTTP/weak"} {
		testbed.Must(t, keys.AddEntry(service, "OURS", "key", time.Now(), 1, etypeID.RC4_HMAC))
	}

	acceptor, err := New(Config{Keytab: writeKeytab(t, keys)})
	testbed.Must(t, err)
	if got := acceptor.WithoutAES(); !slices.Equal(got, []string{"HTTP/weak@OURS"}) {
		t.Errorf("got %q", got)
	}
}
