package sidelink

import (
	"testing"
	"time"
)

func TestTwins(t *testing.T) {
	// The same bytes arrive over IPv4 or IPv6; a dot is a wait of 300 ms. A dash is a twin that is dropped.
	for arrivals, want := range map[string]string{
		"46": "4-", "64": "6-", "444": "444", "4646": "4-4-", "4466": "44--", "466": "4-6",
		"4.6": "4.-", "4.4.66": "4.4.--", "4....6": "4....6",
	} {
		var twins Twins
		got, now := []byte(arrivals), start
		for i, arrival := range arrivals {
			from := bob4
			switch arrival {
			case '.':
				now = now.Add(300 * time.Millisecond)
				continue
			case '6':
				from = bob6
			}
			if _, isTwin := twins.Match(now, from, []byte("request")); isTwin {
				got[i] = '-'
			}
		}
		if string(got) != want {
			t.Errorf("%s gives %s, want %s", arrivals, got, want)
		}
	}
}
