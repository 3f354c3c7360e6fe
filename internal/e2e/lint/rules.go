//go:build ruleguard

// Package gorules holds the part of the purity rule that imports cannot show.
// golangci-lint runs it on the folders that .golangci.yml calls pure.
package gorules

import "github.com/quasilyte/go-ruleguard/dsl"

func goroutines(m dsl.Matcher) {
	m.Match(`go $_($*_)`, `select { $*_ }`, `make(chan $_, $*_)`).
		Report(`the protocol has no goroutines; return the work to the caller`)
}

func clock(m dsl.Matcher) {
	m.Match(`time.$name`).
		Where(m["name"].Text.Matches(`^(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)$`)).
		Report(`the protocol has no clock; take the time as an input`)
}

func randomness(m dsl.Matcher) {
	m.Match(`rand.$name($*_)`).
		Where(!m["name"].Text.Matches(`^New`)).
		Report(`a seed must decide the whole run; draw from the *rand.Rand that was passed in`)
}
