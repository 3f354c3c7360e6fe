package testbed

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// FirstRelease is version 1 of the wire and of every stored file.
const FirstRelease = "12d404f034b4d4135f920864607b1613cd3fe3e4"

// repository is the top of the checkout, from a test in a folder of internal/e2e.
const repository = "../../.."

// InHistory reports whether this copy of the source has a commit. An archive has none.
func InHistory(commit string) bool {
	return exec.Command("git", "-C", repository, "cat-file", "-e", commit+"^{commit}").Run() == nil
}

// BuildRelease unpacks a commit into a folder of dir that is named after it, and builds mcpttd there.
func BuildRelease(commit, dir string) (binary string, err error) {
	tree := filepath.Join(dir, commit)
	archive := tree + ".tar"
	for _, args := range [][]string{
		{"git", "-C", repository, "archive", "--prefix", commit + "/", "--output", archive, commit},
		{"tar", "-C", dir, "-xf", archive},
		{"go", "-C", tree, "build", "-trimpath", "-buildvcs=false", "-o", "mcpttd", "./cmd/mcpttd"},
	} {
		cmd := exec.Command(args[0], args[1:]...)
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
		if output, err := cmd.CombinedOutput(); err != nil {
			return "", fmt.Errorf("build release %s: %v: %w\n%s", commit, args, err, output)
		}
	}
	return filepath.Join(tree, "mcpttd"), nil
}
