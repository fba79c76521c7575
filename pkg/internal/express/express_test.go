package express

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

const plain = "GET /fast HTTP/1.1\r\nHost: h\r\n"

func FuzzParseAgreesWithNetHTTP(f *testing.F) {
	for _, fields := range []string{
		"", "x-original-URI: /a b \r\nX_y: \xff\r\nx-original-uri:\t2\r\nEmpty:\r\n", "Content-Length: 0\r\n", "Content-Length: 5\r\n", "content-length : 5\r\n",
		"Transfer-Encoding: chunked\r\n", "A: b\r\n c\r\n", "A: b\nC: d\r\n", "A: b\rC: d\r\n", "Host: again\r\n", ": v\r\n", "Connection: close\r\n", "A\r\n", "\r\nGET",
	} {
		f.Add([]byte(plain + fields + "\r\n"))
	}
	f.Add([]byte("GET  /a HTTP/1.1\r\nHost: h\r\n\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		size := headSize(data, 0)
		ours, ok := new(parser).parse(bytes.Clone(data[:size]))
		if !ok {
			return
		}
		source := bufio.NewReaderSize(bytes.NewReader(data), len(data))
		theirs, err := http.ReadRequest(source)
		if err != nil && strings.Contains(err.Error(), "invalid URL escape") {
			return // a target stays raw here, for the gate to refuse
		} else if err != nil {
			t.Fatalf("net/http refuses it: %v", err)
		}
		for _, r := range []*http.Request{ours, theirs} {
			r.Header.Del("Content-Length") // net/http merges repeats of this one, and derives the next from Pragma
			r.Header.Del("Cache-Control")
		}
		if ours.Method != theirs.Method || ours.RequestURI != theirs.RequestURI || ours.Host != theirs.Host || !reflect.DeepEqual(ours.Header, theirs.Header) ||
			theirs.ContentLength != 0 || theirs.Close || source.Buffered() != len(data)-size {
			t.Fatalf("we read %+v\nnet/http %+v", ours, theirs)
		}
	})
}

func start(t *testing.T, handle http.HandlerFunc) (*Server, func() (net.Conn, *bufio.Reader)) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testbed.Must(t, err)
	fallback := &http.Server{Handler: handle, MaxHeaderBytes: 64 << 10, ReadHeaderTimeout: 2 * time.Second, IdleTimeout: time.Hour, ErrorLog: log.New(io.Discard, "", 0)}
	s := New(fallback, listener, func(target string) bool { return strings.HasPrefix(target, "/fast") })
	go s.Serve()
	t.Cleanup(func() { _ = listener.Close() })
	return s, func() (net.Conn, *bufio.Reader) {
		conn, err := net.Dial("tcp", listener.Addr().String())
		testbed.Must(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		return conn, bufio.NewReader(conn)
	}
}

func read(answers *bufio.Reader) string {
	response, err := http.ReadResponse(answers, nil)
	if err != nil {
		return "closed"
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return strings.TrimSpace(fmt.Sprint(response.StatusCode, " ", response.Header["Echo"], " ", string(body)))
}

func TestRequestsInTurnShareNothing(t *testing.T) {
	_, dial := start(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header["Silent"] != nil {
			return
		} else if r.Header["Panic"] != nil {
			panic("a bug")
		} else if name := r.Header.Get("Name"); name != "" {
			w.Header().Set("Echo", name[:1]+"\r\nEcho: injected")
		}
		body, _ := io.ReadAll(r.Body)
		w.WriteHeader(http.StatusAccepted)
		fmt.Fprintf(w, "express=%t %s", r.URL == nil, body)
	})
	for requests, answers := range map[string][]string{
		plain + "Name: a\r\n\r\n" + plain + "\r\n" + plain + "Silent:\r\n\r\n":       {"202 [a  Echo: injected] express=true", "202 [] express=true", "500 []"},
		plain + "\r\n" + plain + "Content-Length: 3\r\n\r\nabc" + plain + "\r\n":     {"202 [] express=true", "202 [] express=false abc", "202 [] express=false"},
		"GET /other HTTP/1.1\r\nHost: h\r\n\r\n":                                     {"202 [] express=false"},
		"GET /fast HTTP/1.1\nHost: h\n\n":                                            {"202 [] express=false"},
		plain + "Name: " + strings.Repeat("b", 40<<10) + "\r\n\r\n" + plain + "\r\n": {"202 [b  Echo: injected] express=true", "202 [] express=true"},
		plain + "Name: " + strings.Repeat("b", 100<<10) + "\r\n\r\n":                 {"431 []", "closed"},
		plain + "Panic:\r\n\r\n":                                                     {"closed"},
		plain + "\r\n" + plain + "Slow: ":                                            {"202 [] express=true", "closed"},
	} {
		for _, piece := range []int{len(requests), 1 + len(requests)/50} {
			conn, reader := dial()
			for chunk := range slices.Chunk([]byte(requests), piece) {
				_, _ = conn.Write(chunk)
			}
			for _, want := range answers {
				if got := read(reader); got != want {
					t.Errorf("%.80q: %s, want %s", requests, got, want)
				}
			}
		}
	}
}

func TestShutdownFinishesWhatIsUnderWay(t *testing.T) {
	entered, release := make(chan bool), make(chan bool)
	s, dial := start(t, func(w http.ResponseWriter, _ *http.Request) {
		entered <- true
		<-release
		w.WriteHeader(http.StatusAccepted)
	})
	_, idle := dial()
	var busy []*bufio.Reader
	for _, target := range []string{"/fast", "/other"} {
		conn, reader := dial()
		fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: h\r\n\r\n", target)
		busy = append(busy, reader)
		<-entered
	}
	var stopping sync.WaitGroup
	stopping.Go(func() { s.Shutdown(t.Context()) })
	got := read(idle)
	close(release)
	for _, reader := range busy {
		got += ", " + read(reader) + ", " + read(reader)
	}
	if stopping.Wait(); got != "closed, 202 [], closed, 202 [], closed" {
		t.Error(got)
	}
}

func TestFallbackConnectionsAreBounded(t *testing.T) {
	s, dial := start(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusOK) })
	for range maxFallbackConns - 1 {
		s.fallbackSlots <- struct{}{}
	}
	ask := func(target string) (net.Conn, string) {
		conn, answers := dial()
		fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: h\r\n\r\n", target)
		return conn, read(answers)
	}
	last, first := ask("/other")
	_, second := ask("/other")
	if _, express := ask("/fast"); first != "200 []" || second != "503 []" || express != "200 []" {
		t.Fatal(first, second, express)
	}
	_ = last.Close()
	testbed.Eventually(t, "its slot is free again", func() bool { _, answer := ask("/other"); return answer == "200 []" })
}
