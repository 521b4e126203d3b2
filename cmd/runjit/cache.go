package main

import (
	"os"
	"path/filepath"
	"strings"
)

// cacheDir returns the folder that keeps programs between runs, or "" for none.
func cacheDir() string {
	switch named := os.Getenv("RUNJIT_CACHE"); {
	case strings.EqualFold(named, "off"):
		return ""
	case named != "":
		return named
	}
	dir, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(dir, "runjit")
}
