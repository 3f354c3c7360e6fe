package callctl

import (
	"strings"
	"testing"
)

const standard, robust = false, true

func TestGroupCall(t *testing.T) {
	check(t, standard, []transition{
		{"S1 start probes", "", "start", "calling; PROBE"},
		{"S1 joins an announced call", "", "ANNOUNCEMENT", "active bob"},
		{"S1 confirms if asked", "", "ANNOUNCEMENT:confirm", "active bob; JOINED"},
		{"S1 asks the user", "manual", "ANNOUNCEMENT", "incoming bob"},
		{"S1 ignores probes and other groups", "", "PROBE ANNOUNCEMENT:elsewhere 1s", ""},
		{"S1 refuses another codec, once", "", "ANNOUNCEMENT:amr ANNOUNCEMENT:amr", "unusable"},
		{"S1 refuses another address", "", "ANNOUNCEMENT:diverted", "unusable"},
		{"S1 has nothing to end or answer", "", "end accept reject normal", "refused x4"},
		{"S2 TFG3 probes again", "start", "149ms", "PROBE x3"},
		{"S2 TFG1 originates", "start 149ms", "1ms", "active me; ANNOUNCEMENT"},
		{"S2 joins the call that answers", "start", "ANNOUNCEMENT 1s", "active bob"},
		{"S2 end stops probing", "start", "end 1s ANNOUNCEMENT", "ended left; active bob"},
		{"S3 answers probes once", "ANNOUNCEMENT", "PROBE PROBE 84ms", "ANNOUNCEMENT"},
		{"S3 lets another's answer stand", "ANNOUNCEMENT PROBE", "ANNOUNCEMENT:answer 1s", ""},
		{"S3 reports who has joined", "ANNOUNCEMENT", "JOINED", "joined bob"},
		{"S3 merges into an older call", "ANNOUNCEMENT", "ANNOUNCEMENT:older", "active cat"},
		{"S3 outlasts a younger call", "ANNOUNCEMENT", "ANNOUNCEMENT:younger 1s", ""},
		{"S3 merges into a younger emergency", "ANNOUNCEMENT", "ANNOUNCEMENT:younger:emergency", "active emergency cat"},
		{"S3 leaves without a word", "ANNOUNCEMENT", "end", "ended bob left"},
		{"S3 TFG6", "ANNOUNCEMENT 599s", "1s", "ended bob max_duration"},
		{"S3 T230", "ANNOUNCEMENT", "T230 ANNOUNCEMENT", "ended bob inactive"},
		{"S3 trusts a wrong clock", "", "ANNOUNCEMENT:days-ago 1ms", "active bob; ended bob max_duration"},
		{"S4 accept", "manual ANNOUNCEMENT", "accept", "active bob"},
		{"S5 accept", "manual ANNOUNCEMENT:confirm", "accept", "active bob; JOINED"},
		{"S4 reject", "manual ANNOUNCEMENT", "reject ANNOUNCEMENT", "ended bob rejected"},
		{"S4 end", "manual ANNOUNCEMENT", "end", "ended bob left"},
		{"S4 TFG4", "manual ANNOUNCEMENT 29s", "1s", "ended bob no_answer"},
		{"S6 is deaf, and announcements restart TFG5", "ANNOUNCEMENT end", "20s ANNOUNCEMENT:older:emergency 20s ANNOUNCEMENT", ""},
		{"S6 TFG5", "ANNOUNCEMENT end", "30s ANNOUNCEMENT", "active bob"},
		{"S6 start rejoins", "ANNOUNCEMENT end", "start", "active bob"},
		{"S7 start probes again", "start end", "start", "calling; PROBE"},
		{"S7 ignores the answer", "start end", "ANNOUNCEMENT 1s ANNOUNCEMENT", ""},
		{"a standing call has none of this", "standing", "ANNOUNCEMENT burst start", "refused"},
	})
	check(t, robust, []transition{
		{"the first announcement has copies", "start 149ms", "1s", "active me; ANNOUNCEMENT x5"},
		{"the call that was left stays left", "ANNOUNCEMENT end", "ANNOUNCEMENT", ""},
		{"a new call is heard after leaving", "ANNOUNCEMENT end", "ANNOUNCEMENT:younger", "active cat"},
		{"an emergency is heard after leaving", "ANNOUNCEMENT end", "ANNOUNCEMENT:emergency:newer", "active emergency bob"},
		{"a clock that is days ahead stays", "", "ANNOUNCEMENT:days-ago:emergency 59s", "active emergency bob"},
		{"a clock that is days behind stays", "", "ANNOUNCEMENT:in-days:emergency 59s", "active emergency bob"},
		{"talk with no call is probed, once a period", "", "burst burst 40ms burst", "PROBE x2"},
		{"talk that nobody announces is reported", "burst", strings.Repeat("40ms voice ", 20), "PROBE x7; unusable"},
		{"talk revives a lapsed call", "ANNOUNCEMENT T230", "burst ANNOUNCEMENT", "PROBE; active bob"},
		{"the winner of a merge says so at once", "ANNOUNCEMENT", "ANNOUNCEMENT:younger 84ms", "ANNOUNCEMENT"},
	})
}

func TestTFG2(t *testing.T) {
	check(t, standard, []transition{
		{"announces within a third of the refresh time", "ANNOUNCEMENT:quick 6s", "7.4s", "ANNOUNCEMENT"},
		{"is put off by another's announcement", "ANNOUNCEMENT:quick", "6s ANNOUNCEMENT 6s ANNOUNCEMENT 6s", ""},
	})
}

func TestGroupCallType(t *testing.T) {
	check(t, standard, []transition{
		{"T0 starts as an emergency", "start-emergency 149ms", "1ms", "active emergency me; ANNOUNCEMENT"},
		{"T0 upgrades the call that it finds", "start-emergency", "ANNOUNCEMENT", "active bob; active emergency bob; ANNOUNCEMENT"},
		{"basic to imminent peril", "ANNOUNCEMENT", "peril", "active imminent_peril bob; ANNOUNCEMENT"},
		{"imminent peril to emergency", "ANNOUNCEMENT:peril", "emergency", "active emergency bob; ANNOUNCEMENT"},
		{"follows an upgrade", "ANNOUNCEMENT", "ANNOUNCEMENT:emergency:newer", "active emergency bob"},
		{"ends an emergency CFG11 times", "ANNOUNCEMENT:emergency", "normal 9s", "active bob; EMERGENCY_END x5"},
		{"ends imminent peril CFG12 times", "ANNOUNCEMENT:peril", "normal 9s", "active bob; IMMINENT_PERIL_END x5"},
		{"follows the end of an emergency", "ANNOUNCEMENT:emergency", "EMERGENCY_END:newer", "active bob"},
		{"follows the end of imminent peril", "ANNOUNCEMENT:peril", "IMMINENT_PERIL_END:newer", "active bob"},
		{"ignores an old or a lesser end", "ANNOUNCEMENT:emergency", "EMERGENCY_END:stale IMMINENT_PERIL_END:newer", ""},
		{"TFG13", "ANNOUNCEMENT:emergency 59s", "1s", "active bob"},
		{"TFG14", "ANNOUNCEMENT:peril 59s", "1s", "active bob"},
	})
	check(t, robust, []transition{
		{"a second emergency is announced", "ANNOUNCEMENT:emergency 50s", "emergency 50s", "ANNOUNCEMENT x5"},
		{"and calls back a member who left the first", "ANNOUNCEMENT:emergency end", "ANNOUNCEMENT:emergency:newer", "active emergency bob"},
		{"a member who missed the end is told", "ANNOUNCEMENT:emergency EMERGENCY_END:newer", "ANNOUNCEMENT:emergency", "EMERGENCY_END"},
	})
}

func TestBroadcastCall(t *testing.T) {
	check(t, standard, []transition{
		{"B1 start", "", "broadcast", "BROADCAST; active me"},
		{"B1 joins", "", "BROADCAST BROADCAST", "active bob"},
		{"B1 asks the user", "manual", "BROADCAST", "incoming bob"},
		{"B1 refuses another address", "", "BROADCAST:diverted", "unusable"},
		{"B2 TFB2", "broadcast", "6s", "BROADCAST x2"},
		{"B2 the originator ends", "broadcast", "end", "BROADCAST_END; ended me left"},
		{"B2 a listener leaves", "BROADCAST", "end BROADCAST", "ended bob left"},
		{"B2 END, and a late copy", "BROADCAST", "BROADCAST_END BROADCAST", "ended bob released"},
		{"B2 TFB1", "BROADCAST 99s", "1s", "ended bob max_duration"},
		{"B2 T230", "broadcast", "T230", "BROADCAST_END; ended me inactive"},
		{"B2 has no type, and no second broadcast", "BROADCAST", "emergency broadcast", "refused x2"},
		{"B2 gives way to an emergency", "broadcast", "ANNOUNCEMENT:emergency", "active emergency bob; BROADCAST_END; ended me emergency"},
		{"B3 accept", "manual BROADCAST", "accept", "active bob"},
		{"B3 reject", "manual BROADCAST", "reject BROADCAST", "ended bob rejected"},
		{"B3 TFB3", "manual BROADCAST 29s", "1s", "ended bob no_answer"},
		{"B3 END", "manual BROADCAST", "BROADCAST_END", "ended bob released"},
		{"B4 is deaf until END", "BROADCAST end", "BROADCAST:younger BROADCAST_END BROADCAST:older", "active cat"},
		{"B4 TFB1", "BROADCAST end", "100s BROADCAST", "active bob"},
	})
	check(t, robust, []transition{
		{"a lost END hides no broadcast", "BROADCAST", "BROADCAST:younger", "ended bob released; active cat"},
		{"a probe is answered", "broadcast 1s", "PROBE 40ms", "BROADCAST"},
	})
}

func TestPrivateCall(t *testing.T) {
	const up = "SETUP ACCEPT_ACK"
	check(t, standard, []transition{
		{"P0 calls", "", "call", "calling bob; SETUP"},
		{"P0 answers by itself", "", "SETUP", "ACCEPT"},
		{"P0 rings", "", "SETUP:manual", "RINGING; incoming bob"},
		{"P0 rings if the user wants to be asked", "manual", "SETUP", "RINGING; incoming bob"},
		{"P0 rejects another codec", "", "SETUP:amr", "unusable; REJECT"},
		{"P0 rejects another's address", "", "SETUP:diverted", "unusable; REJECT"},
		{"P0 is busy while talking, but not to an emergency", "talking", "SETUP SETUP:emergency", "REJECT; ACCEPT"},
		{"P1 ignores the same call for TFP7", up + " RELEASE", "SETUP 1s SETUP", "ACCEPT"},
		{"P2 TFP1 and CFP1, by the group too", "call", "1s", "SETUP x4; ended bob no_answer"},
		{"P2 RINGING", "ring", "RINGING", "ringing bob"},
		{"P2 TFP2", "ring RINGING 29s", "2s", "ended bob no_answer"},
		{"P2 ACCEPT", "call", "ACCEPT 1s", "ACCEPT_ACK; active bob"},
		{"P2 ACCEPT with another codec", "call", "ACCEPT:amr", "unusable; ended bob media_failure; RELEASE"},
		{"P2 REJECT", "call", "REJECT:busy", "ended bob busy"},
		{"P2 end", "call", "end", "ended bob left; RELEASE"},
		{"P3 TFP3 and CFP3", up + " end", "1s", "RELEASE x2"},
		{"P3 RELEASE ACK", up + " end", "RELEASE_ACK 1s", ""},
		{"P4 RELEASE", up, "RELEASE", "RELEASE_ACK; ended bob released"},
		{"P4 a repeated ACCEPT", "call ACCEPT", "ACCEPT", "ACCEPT_ACK"},
		{"P4 a second caller", up, "SETUP:cat", "REJECT"},
		{"P4 TFP5", up + " 599s", "1s", "ended bob max_duration"},
		{"P4 T230", up, "T230", "ended bob inactive; RELEASE"},
		{"P5 accept", "SETUP:manual", "accept ACCEPT_ACK", "ACCEPT; active bob"},
		{"P5 reject", "SETUP:manual", "reject", "REJECT; ended bob rejected"},
		{"P5 gives way to the user's emergency", "SETUP:manual", "start start-emergency", "refused; REJECT; ended bob rejected; calling emergency; PROBE"},
		{"P5 TFP2", "SETUP:manual 29s", "1s", "REJECT; ended bob no_answer"},
		{"P5 RELEASE", "SETUP:manual", "RELEASE", "RELEASE_ACK; ended bob released"},
		{"P5 voice stands for the ACK", "SETUP", "peer-voice", "active bob"},
		{"P5 TFP4 and CFP4", "SETUP", "1s", "ACCEPT x2; ended bob no_answer"},
		{"Q1 upgrade", up, "emergency ACCEPT 1s", "active emergency bob; SETUP; ACCEPT_ACK"},
		{"Q1 upgrade rejected", up + " emergency", "REJECT", "active bob"},
		{"Q1 upgraded", up, "SETUP:emergency", "ACCEPT; active emergency bob"},
		{"Q1 has no imminent peril", up, "peril", "refused"},
		{"Q2 downgrade", up + " SETUP:emergency", "normal CANCEL_ACK 1s", "active bob; CANCEL"},
		{"Q2 TFP6 and CFP6", up + " SETUP:emergency normal", "1s", "CANCEL x2; ended bob no_answer"},
		{"Q2 downgraded", up + " SETUP:emergency", "CANCEL", "CANCEL_ACK; active bob"},
		{"Q2 TFP8", up + " SETUP:emergency 59s", "1s", "active bob"},
	})
	check(t, robust, []transition{
		{"a lost RINGING is repeated", "SETUP:manual", "SETUP:manual", "RINGING"},
		{"RINGING ends the repeats", "ring", "RINGING 1s", "ringing bob"},
		{"nobody there does not pass for ringing", "ring", "1s", "SETUP x28; ended bob no_answer"},
	})
}

func TestEmergencyAlert(t *testing.T) {
	check(t, standard, []transition{
		{"E1 raise", "standing", "raise raise", "me raised; ALERT"},
		{"E1 has nothing to cancel or acknowledge", "", "cancel ack", "refused x2"},
		{"E2 TFE2", "raise", "10s", "ALERT x2"},
		{"E2 ACK", "raise", "ALERT_ACK:mine ALERT_ACK:mine", "me acknowledged bob"},
		{"E2 cancel", "raise", "cancel 10s", "me cancelled; ALERT_CANCEL"},
		{"E2 calls are emergencies", "raise", "start", "calling emergency; PROBE"},
		{"another's alert is listed once", "standing", "ALERT ALERT", "bob raised; ALERT_ACK"},
		{"it sounds until acknowledged", "ALERT", "5s ALERT ack 5s ALERT", "bob repeated; bob acknowledged me; ALERT_ACK"},
		{"its cancel", "ALERT", "ALERT_CANCEL", "bob cancelled; ALERT_CANCEL_ACK"},
		{"TFE1", "ALERT 29s", "1s", "bob expired"},
	})
	check(t, robust, []transition{
		{"has copies", "", "raise 1s", "me raised; ALERT x5"},
		{"each repeat is acknowledged", "ALERT ack 1s", "5s ALERT", "ALERT_ACK"},
		{"a person's acknowledgement has copies", "ALERT", "ack 1s", "bob acknowledged me; ALERT_ACK x5"},
		{"a silent sender's alert stays, and sounds", "ALERT 29s", "31s", "bob expired; bob repeated"},
		{"until it is acknowledged", "ALERT 31s ack 1s", "60s ack", "bob acknowledged me; ALERT_ACK"},
		{"with no ID, a pause in the repeats makes it new", "ALERT ack 20s", "ALERT", "bob raised; ALERT_ACK"},
	})
}
