package api_test

import (
	"context"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
)

const uploadCall = "POST /imports/permits?application=media&dry_run=true user,role,scope\nbob,student,2026F/CS1/1\n"

func ofUnknownLength(r *http.Request) { r.ContentLength = -1 }

func TestAStalledUploadHoldsUpOnlyItsSendersLargeOnes(t *testing.T) {
	b := newBed(t)
	large := uploadCall + strings.Repeat("\n", 20<<10) // of unknown length, it needs all that one caller may have

	// This gives up once it has begun to arrive, and so does not wait for a quota.
	impatient := func(r *http.Request) {
		ctx, cancel := context.WithCancel(r.Context())
		*r = *r.WithContext(ctx)
		r.Body = lateBody{ReadCloser: r.Body, meanwhile: cancel}
	}
	meanwhile := sync.OnceFunc(func() {
		b.send(t, large, as("alice"), ofUnknownLength).want(t, http.StatusOK, `"added":1`)
		b.send(t, large, as("carol")).want(t, http.StatusOK, `"added":1`)
		b.send(t, large, as("carol"), ofUnknownLength, impatient).want(t, http.StatusServiceUnavailable, "too many large")
	})
	stalled := func(r *http.Request) {
		end := lateBody{ReadCloser: http.NoBody, meanwhile: meanwhile}
		r.Body = io.NopCloser(io.MultiReader(r.Body, end))
	}

	b.send(t, large, as("carol"), ofUnknownLength, stalled).want(t, http.StatusOK, `"added":1`)
	b.send(t, large, as("carol"), ofUnknownLength).want(t, http.StatusOK, `"added":1`)
}

func TestARefusedUploadGivesItsTurnBack(t *testing.T) {
	b := newBed(t)

	for range 5 {
		b.send(t, uploadCall+"half a row", as("carol")).want(t, http.StatusBadRequest, "file:3")
	}
}

func TestABodyOfUnknownLengthHasTheSameLimit(t *testing.T) {
	b := newBed(t)
	const call = `POST /check {"application": "media", "privilege": "view"}`

	b.send(t, call+strings.Repeat(" ", 100<<10), as("bob"), ofUnknownLength).want(t, http.StatusOK, "")
	b.send(t, call+strings.Repeat(" ", 1<<20), as("bob"), ofUnknownLength).want(t, http.StatusRequestEntityTooLarge, "1 MiB")
}
