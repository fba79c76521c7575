package store

import (
	"hash/maphash"
	"iter"
	"maps"

	"github.com/postern/postern/pkg/internal/token"
)

const tokenShards = 1024

var tokenSeed = maphash.MakeSeed()

// A tokenIndex has tokens by their hashes. It never changes, and is kept in shards so that a
// changed copy shares nearly all of it. The zero tokenIndex is empty.
type tokenIndex struct {
	shards *[tokenShards]map[string]*token.Token
}

func shardOf(hash string) uint64 { return maphash.String(tokenSeed, hash) % tokenShards }

// find returns the token that has a hash, or nil.
func (x tokenIndex) find(hash string) *token.Token {
	if x.shards == nil {
		return nil
	}
	return x.shards[shardOf(hash)][hash]
}

// all yields the hashes, in no order.
func (x tokenIndex) all() iter.Seq[string] {
	return func(yield func(string) bool) {
		if x.shards == nil {
			return
		}

		for _, shard := range x.shards {
			for hash := range shard {
				if !yield(hash) {
					return
				}
			}
		}
	}
}

// with returns a copy from which some hashes are removed, and to which some tokens are then added.
func (x tokenIndex) with(removed []string, added []token.Token) tokenIndex {
	var shards [tokenShards]map[string]*token.Token
	if x.shards != nil {
		shards = *x.shards
	}

	var isCopied [tokenShards]bool
	writable := func(hash string) map[string]*token.Token {
		i := shardOf(hash)
		if !isCopied[i] {
			copied := make(map[string]*token.Token, len(shards[i]))
			maps.Copy(copied, shards[i])
			shards[i] = copied
			isCopied[i] = true
		}
		return shards[i]
	}

	for _, hash := range removed {
		delete(writable(hash), hash)
	}
	for _, t := range added {
		writable(t.Hash)[t.Hash] = &t
	}
	return tokenIndex{shards: &shards}
}
