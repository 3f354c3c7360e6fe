//go:build ruleguard

// Package gorules holds the part of the purity rule that imports cannot show.
// golangci-lint runs it on the folders that .golangci.yml calls pure.
package gorules

import "github.com/quasilyte/go-ruleguard/dsl"

func goroutines(m dsl.Matcher) {
	m.Match(`go $_($*_)`, `select { $*_ }`, `make(chan $_, $*_)`, `$_ <- $_`, `<-$_`).
		Report(`the protocol has no goroutines; return the work to the caller`)
}

func clock(m dsl.Matcher) {
	m.Match(`time.$name`).
		Where(m["name"].Text.Matches(`^(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker|LoadLocation)$`)).
		Report(`the protocol has no clock; take the time as an input`)
}

func randomness(m dsl.Matcher) {
	m.Match(`rand.$name`).
		Where(!m["name"].Text.Matches(`^(New.*|Rand)$`)).
		Report(`a seed must decide the whole run; draw from the *rand.Rand that was passed in`)
}

func output(m dsl.Matcher) {
	m.Match(`fmt.Print($*_)`, `fmt.Printf($*_)`, `fmt.Println($*_)`).Report(`the protocol prints nothing; return an event`)
}
