package daemon

import (
	"testing"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/terminal/event"
)

func TestASlowReaderIsToldOfTheGapAndThePresentState(t *testing.T) {
	var h hub
	slow := h.subscribe()
	for range subscriberQueue + 4 {
		h.publish(event.Timeout{})
	}
	h.publish(event.State{To: floorctl.Queued})

	var got []event.Event
	for record := range slow.All(t.Context()) {
		if got = append(got, record.Event); len(got) == subscriberQueue+2 {
			break
		}
	}
	missed, state := got[subscriberQueue], got[subscriberQueue+1]
	if missed != (event.Missed{Count: 5}) || state != (event.State{From: floorctl.Queued, To: floorctl.Queued, Current: true}) {
		t.Errorf("after the queue came %+v and %+v", missed, state)
	}
	if len(h.subscribers) != 0 {
		t.Error("the subscription outlives its reader")
	}
}
