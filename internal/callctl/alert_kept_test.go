package callctl

import (
	"testing"

	"mcpttd/internal/callctl/callmsg"
)

func TestARestoredAlertKeepsTheUsersAnswerUnlessANewerHasCome(t *testing.T) {
	for _, kept := range []KeptAlert{
		{User: bob, ID: 7},
		{User: bob, ID: 7, Acknowledged: true},
		{User: bob, ID: 7, Acknowledged: true, Closed: true},
	} {
		// The terminal may hear the sender before the scanner, or after it.
		for heard, want := range map[callmsg.AlertID]KeptAlert{7: kept, 8: {User: bob, ID: 8}} {
			for _, isFirst := range []bool{false, true} {
				r, alert := newRig(t, true), callmsg.Message{Type: callmsg.Alert, Group: "ops", Originator: bob, Alert: heard}
				if isFirst {
					r.Receive(0, alert, bobAt)
				}
				r.RestoreAlert(0, kept)
				if r.Receive(0, alert, bobAt); r.KeptAlert(bob) != want {
					t.Errorf("%+v became %+v, with alert %d first: %v", kept, r.KeptAlert(bob), heard, isFirst)
				}
			}
		}
	}
}

func TestACancelThatAScannerHasKeptEndsOnlyThatAlert(t *testing.T) {
	r := newRig(t, true)
	r.play("raise")
	cancelled := r.KeptAlert(me)
	cancelled.Closed = true
	if r.RestoreAlert(r.at, cancelled); len(r.Alerts()) != 0 {
		t.Error("a terminal that had only hung has kept the alert")
	}
	for _, r := range []*rig{r, newRig(t, true)} {
		r.play("raise cancel raise")
		if r.RestoreAlert(r.at, cancelled); len(r.Alerts()) != 1 {
			t.Error("a later alert was cancelled")
		}
	}
}
