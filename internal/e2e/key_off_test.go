package e2e

import (
	"slices"
	"testing"

	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
)

func TestAnEmptyKeyIsRefused(t *testing.T) {
	bed := newBed(t)
	for _, flag := range []string{"--key=", "--set=group.key_file=", "--config="} {
		bed.Run("config", "check", flag).Expect(2, "is empty")
	}
}

func TestADaemonWithoutTheKeyThatIsNamedIsPointedOut(t *testing.T) {
	const complaint = "talks in the clear"
	bed := newBed(t)
	bed.Run("keygen", "ops.key").Expect(0)
	alice := bed.Node("alice")
	bed.Env = append(bed.Env, "MCPTTD_GROUP_KEY_FILE="+bed.Path("ops.key"))
	alice.Run("ptt", "release").Expect(0, complaint)
	alice.Run("doctor", "--listen=10ms").Expect(1, complaint)

	// script gives talk a terminal.
	testkit.Need(t, "script")
	talk := testkit.Here(t).Command("env", slices.Concat(bed.Env, []string{
		"script", "-qec", testbed.Binary() + " talk --socket " + alice.Socket, "/dev/null",
	})...)
	testkit.Start(t, talk).Expect(2, complaint)
}
