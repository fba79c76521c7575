package kv

import (
	"strconv"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

func TestTheFeedInRedisIsCutToItsLength(t *testing.T) {
	server := testbed.StartRedis(t)
	server.Do(t, "EVAL", "for i = 1, 101000 do redis.call('XADD', KEYS[1], '*', 'm', 'x') end", "1", feedKey)

	client, err := OpenRedis(server.URL)
	testbed.Must(t, err)
	defer client.Close()

	for range cutFeedEvery {
		testbed.Must(t, client.Append(t.Context(), []byte("x"), time.Unix(0, 0)))
	}
	if length := server.Do(t, "XLEN", feedKey); length != strconv.Itoa(maxFeedLength) {
		t.Errorf("the feed has %s messages", length)
	}
}
