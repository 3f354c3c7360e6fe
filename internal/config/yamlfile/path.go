package yamlfile

import (
	"os"
	"os/user"
	"path/filepath"
	"strings"
)

// IsPath reports whether a name is that of a YAML file.
func IsPath(name string) bool {
	extension := strings.ToLower(filepath.Ext(name))
	return extension == ".yaml" || extension == ".yml"
}

// RelativeTo returns where a path in a file of that directory leads.
func RelativeTo(dir, path string) string {
	path = ExpandHome(path)
	if path == "" || dir == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// ExpandHome replaces a leading ~ or ~LOGIN as a shell does. No shell does that
// for a file, a service's variables or --flag=~/path.
func ExpandHome(path string) string {
	first, rest, _ := strings.Cut(filepath.ToSlash(path), "/")
	if login, found := strings.CutPrefix(first, "~"); found {
		if home := homeOf(login); home != "" {
			return filepath.Join(home, rest)
		}
	}
	return path
}

// homeOf returns "" for an unknown user. An empty login is this process's.
func homeOf(login string) string {
	account, err := user.Lookup(login)
	if login == "" {
		if home, err := os.UserHomeDir(); err == nil {
			return home
		}
		// A system service has no HOME.
		account, err = user.Current()
	}
	if err != nil {
		return ""
	}
	return account.HomeDir
}
