package e2e

import (
	"strings"
	"testing"

	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
)

func otherGroupIn(s daemon.Status) string {
	for _, warning := range s.Health.Warnings {
		if warning.Code == daemon.WarningOtherGroup {
			return warning.Message
		}
	}
	return ""
}

func awaitOtherGroup(n *testbed.Node, text string) {
	n.Await("is told: "+text, func(s daemon.Status) bool { return strings.Contains(otherGroupIn(s), text) })
}

func awaitNoOtherGroup(n *testbed.Node) {
	n.Await("is not told of another group", func(s daemon.Status) bool { return otherGroupIn(s) == "" })
}

func TestASlipInTheGroupIsNoticedOnBothSides(t *testing.T) {
	for name, test := range map[string]struct{ flag, cure string }{
		"typo":        {"--group=éqiupe", `group name "équipe"`},
		"letter case": {"--group=Équipe", `group name "équipe"`},
		"decomposed":  {"--group=e\u0301quipe", `group.id: "\u00e9quipe"`},
		"address":     {"--set=group.address=239.192.0.1", "group.address 239."},
		"floor port":  {"--set=group.floor_port=30002", "group.floor_port 20002"},
	} {
		t.Run(name, func(t *testing.T) {
			bed := newBed(t)
			bed.Group = "équipe"
			lan := testkit.NewLAN(t)
			bob, _ := bed.NodeOn(lan.NewHost(), "bob"), bed.NodeOn(lan.NewHost(), "carol")
			ann := bed.NodeOn(lan.NewHost(), "ann", test.flag)
			awaitOtherGroup(ann, test.cure)
			awaitOtherGroup(bob, test.cure)
			bob.Run("status").Expect(0, "ann is alone in")
			ann.Stderr.Await(t, test.cure)
			ann.Stop()
			awaitNoOtherGroup(bob)
		})
	}
}

func TestNumberedGroupsWithMembersAreLeftInPeace(t *testing.T) {
	bed := newBed(t)
	bed.Group = "ops1"
	lan := testkit.NewLAN(t)
	bobs, anns := lan.NewHost(), lan.NewHost()
	bob, _ := bed.NodeOn(bobs, "bob"), bed.NodeOn(bobs, "carol")
	ann := bed.NodeOn(anns, "ann", "--group=ops2")
	awaitOtherGroup(bob, "ann is alone")
	awaitOtherGroup(ann, `"ops1"`)
	bed.NodeOn(anns, "dave", "--group=ops2")
	awaitNoOtherGroup(bob)
	awaitNoOtherGroup(ann)

	// A doctor still names them, with a daemon or without, and nobody is warned of the doctor.
	with, without := doctorOn(bed, bobs, "--socket", bob.Socket), doctorOn(bed, lan.NewHost(), "--group=Ops2")
	wantUnsaid(t, with.Expect(0, `is in the group "ops2"`), "WARNING  other_group")
	without.Expect(0, "WARNING  other_group", `"ops2", not "Ops2" (letter case matters)`)
	if warning := otherGroupIn(ann.Status()); warning != "" {
		t.Error(warning)
	}
}

func TestOnlyTheKeyFindsAKeyedGroup(t *testing.T) {
	bed := newBed(t)
	bed.Group = "rescue"
	bed.Run("keygen", "ops.key").Expect(0)
	lan := testkit.NewLAN(t)
	anns, eves := lan.NewHost(), lan.NewHost()
	bob := bed.NodeOn(lan.NewHost(), "bob", "--key=ops.key")
	eve := bed.NodeOn(eves, "eve", "--group=Rescue")
	quiet := bed.NodeOn(lan.NewHost(), "quiet", "--group=rescue2", "--set=group.presence=false")
	ann := bed.NodeOn(anns, "ann", "--group=resceu", "--key=ops.key")
	awaitOtherGroup(ann, `bob is in the group "rescue"`)
	awaitOtherGroup(bob, `ann is in the group "resceu"`)
	awaitOtherGroup(quiet, "eve")

	stranger := doctorOn(bed, eves, "--group=RESCUE")
	keyless, keyed := doctorOn(bed, anns, "--socket", ann.Socket), doctorOn(bed, eves, "--group=RESCUE", "--key=ops.key")
	wantUnsaid(t, stranger.Expect(0, "eve is in"), "bob", "ann is", "quiet")
	keyless.Expect(0, "not searched", "bob is in")
	keyed.Expect(0, "bob is in")
	if warning := otherGroupIn(eve.Status()); warning != "" {
		t.Error(warning)
	}
}
