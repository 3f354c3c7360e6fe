package sim

import (
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
)

// item is a datagram arriving at a node, a period of its microphone, or else the node's deadline.
type item struct {
	at       mono.Time
	order    uint64
	node     *node
	datagram *transport.Datagram
	captures bool
}

func (a *item) before(b *item) bool { return a.at < b.at || (a.at == b.at && a.order < b.order) }

// agenda is a binary heap by time, then by order of scheduling. container/heap
// would allocate for every item, and this is the simulator's inner loop.
type agenda struct {
	items     []item
	scheduled uint64
}

func (a *agenda) next() mono.Time {
	if len(a.items) == 0 {
		return mono.Never
	}
	return a.items[0].at
}

func (a *agenda) push(it item) {
	a.scheduled++
	it.order = a.scheduled
	a.items = append(a.items, it)
	for i := len(a.items) - 1; i > 0 && a.items[i].before(&a.items[(i-1)/2]); i = (i - 1) / 2 {
		a.swap(i, (i-1)/2)
	}
}

func (a *agenda) pop() item {
	first, last := a.items[0], len(a.items)-1
	a.items[0], a.items = a.items[last], a.items[:last]
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && a.items[child+1].before(&a.items[child]) {
			child++
		}
		if !a.items[child].before(&a.items[i]) {
			break
		}
		a.swap(i, child)
	}
	return first
}

func (a *agenda) swap(i, j int) { a.items[i], a.items[j] = a.items[j], a.items[i] }
