package main

import (
	"archive/zip"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/runjit/runjit/internal/driver"
	"github.com/runjit/runjit/internal/goenv"
	"github.com/runjit/runjit/internal/lang/frontend/source"
)

// maxSourceBytes leaves room for 500,000 long lines.
const maxSourceBytes = 64 << 20

// loadsSource reports whether a command takes a script or a folder.
func (c command) loadsSource() bool {
	return strings.Contains(c.operands, "SCRIPT") || strings.Contains(c.operands, "DIR")
}

func defineTags(flags *flag.FlagSet) {
	flags.String("tags", "", "also set these build `TAGS`, separated by commas")
}

// tagsOf returns the tags of a command's parsed flags.
func tagsOf(flags *flag.FlagSet) []string {
	given := flags.Lookup("tags")
	if given == nil {
		return nil
	}
	return strings.Fields(strings.ReplaceAll(given.Value.String(), ",", " "))
}

// sourcesAround lets a script in a folder import what a Go program there could.
func (s *session) sourcesAround(folder string) source.Sources {
	goRoot := source.OfferGoRoot(func() source.Files { return filesIn(goenv.Root(source.GoVersion)) })
	return source.Sources{
		Tags: s.tags, MaxBytes: maxSourceBytes, Folder: folder, CheckLate: true, Offers: []*source.Offer{goRoot},
		Workspace: os.Getenv("GOWORK"),
		ModuleCache: func() source.Files {
			goHeap.noteDependency()
			return filesIn(goenv.ModuleCache())
		},
	}
}

func filesIn(dir string) source.Files {
	if dir == "" {
		return source.Files{}
	}
	return source.Files{FS: os.DirFS(dir), Label: filepath.ToSlash(dir)}
}

func isBundleName(name string) bool { return filepath.Ext(name) == ".zip" }

func startsAsZip(file io.ReaderAt) bool {
	var magic [4]byte
	_, err := file.ReadAt(magic[:], 0)
	return err == nil && string(magic[:]) == "PK\x03\x04"
}

// readBundle opens a zip, which stays open as long as the process runs.
func readBundle(name string) (driver.Script, error) {
	archive, err := zip.OpenReader(name)
	if err != nil {
		return driver.Script{}, fmt.Errorf("%s: %w", name, err)
	}
	sources := source.Sources{MaxBytes: maxSourceBytes, CheckLate: true}
	return driver.Script{Name: filepath.ToSlash(name), Tree: archive, Sources: sources}, nil
}
