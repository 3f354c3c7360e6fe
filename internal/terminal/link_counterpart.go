package terminal

import (
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/secure"
)

// namedFor is how long a counterpart that has named itself shuts out senders who
// do not. It is longer than a keep-alive, and short enough to let a server be
// replaced by one of the first release.
const namedFor = 2 * time.Second

// namedCounterpart is the last counterpart that was heard under its name.
type namedCounterpart struct {
	user  mcptt.UserID
	until mono.Time
}

// isFromCounterpart keeps out another member's datagram that has been given the counterpart's address.
func (l *link) isFromCounterpart(d secure.Delivery) bool {
	switch user := l.channel.counterpart(d.Datagram); {
	case user == "":
		return true
	case !d.Sender.IsNamed():
		return l.named.user != user || l.named.until <= l.now
	case d.Sender.Is(user):
		l.named = namedCounterpart{user, l.now.Add(namedFor)}
		return true
	default:
		return false
	}
}
