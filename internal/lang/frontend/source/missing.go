package source

import (
	"fmt"
	"slices"
	"strings"
)

// whyMissing refuses a package that is nowhere. Expected is any module that should have held it.
func (l *loader) whyMissing(path string, expected *module) error {
	others := l.substitutes(path)
	switch {
	case expected != nil && expected.absent != "":
		return notAvailable(path, expected.absent)
	case IsInternal(path):
		return notAvailable(path, "it is internal")
	case len(others) > 0:
		return fmt.Errorf("package %s is not available; did you mean %q?", path, others[0])
	case looksStandard(path):
		return notAvailable(path, "it is not in the supported library, "+l.sourceHint())
	}
	const nowhere = "it is not in the supported library, the host's packages or the program's folder"
	if first, _, _ := strings.Cut(path, "/"); l.ModuleCache != nil && expected == nil && strings.Contains(first, ".") {
		return notAvailable(path, nowhere+", and no go.mod requires its module; see 'go get'")
	}
	return notAvailable(path, nowhere)
}

// sourceHint ends the refusal of what may be a standard package.
func (l *loader) sourceHint() string {
	for _, o := range l.Offers {
		if t, _ := o.open(); t != nil && t.standard != nil && t.listed == nil {
			return "nor in Go's source"
		}
	}
	if l.Folder != "" {
		return "and there is no Go installation to load it from: set GOROOT, or put go on the PATH"
	}
	return "the host's packages or the program's folder; a host offers the source of Go 1.26 with host.GoRoot(os.DirFS(GOROOT))"
}

// substitutes lists the packages that may be what a missing one was meant to be.
// Nothing that can be predicted stands in for a cryptographic one.
func (l *loader) substitutes(path string) []string {
	isCryptographic := func(path string) bool { return strings.Contains(path, "crypt") }
	return slices.DeleteFunc(l.named(DefaultName(path)), func(other string) bool {
		return isCryptographic(path) && !isCryptographic(other)
	})
}
