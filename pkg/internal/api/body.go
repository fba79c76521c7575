package api

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/postern/postern/pkg/internal/problem"
)

const (
	// freeBody is the size up to which a body needs no quota, as the limit on connections bounds those.
	freeBody  = 16 << 10
	maxJSON   = 1 << 20
	maxUpload = 32 << 20

	bodyTime = 30 * time.Second
)

// body reads all that was sent, within limits of size and time.
func (c *call) body(limit int64) ([]byte, error) {
	if c.ContentLength > limit {
		return nil, tooLarge(limit)
	}

	var data []byte
	var err error
	if c.ContentLength <= freeBody { // or unknown
		data, err = c.receive(c.readStart)
	}
	if c.ContentLength > freeBody || len(data) > freeBody {
		data, err = c.largeBody(data, limit)
	}
	if err != nil {
		return nil, err
	}

	return data, c.mustStoreNoSecretInLines(data)
}

// readStart reads a body that needs no quota. Of one whose length is unknown, it may read a byte more than that.
func (c *call) readStart() ([]byte, error) {
	if c.ContentLength <= 0 {
		return io.ReadAll(io.LimitReader(c.Body, freeBody+1))
	}

	data := make([]byte, c.ContentLength)
	_, err := io.ReadFull(c.Body, data)
	return data, err
}

// largeBody reserves room for a body, of which it may have the start, and then reads it.
func (c *call) largeBody(start []byte, limit int64) ([]byte, error) {
	size := c.ContentLength
	if size <= freeBody {
		size = limit
	}

	q := c.quotas.bodies
	if size > maxJSON {
		q = c.quotas.uploads
	}
	if err := c.reserve(q, size); err != nil {
		return nil, err
	}

	return c.receive(func() ([]byte, error) {
		all := io.NopCloser(io.MultiReader(bytes.NewReader(start), c.Body))
		buffer := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead)) // so that it never grows

		_, err := buffer.ReadFrom(http.MaxBytesReader(c.w, all, size))
		return buffer.Bytes(), err
	})
}

// receive gives read the time that a body may take, and puts its error in the caller's terms.
func (c *call) receive(read func() ([]byte, error)) ([]byte, error) {
	controller := http.NewResponseController(c.w)
	_ = controller.SetReadDeadline(time.Now().Add(bodyTime))

	data, err := read()
	if exceeded, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, tooLarge(exceeded.Limit)
	}
	if err != nil {
		return nil, badRequest("the body did not arrive whole")
	}

	_ = controller.SetReadDeadline(time.Time{})
	return data, nil
}

func tooLarge(limit int64) error {
	return problem.New(http.StatusRequestEntityTooLarge, "the body is larger than %d MiB", limit>>20)
}
