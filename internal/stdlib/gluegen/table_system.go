package main

import (
	"path"

	"github.com/runjit/runjit/internal/stdlib/native"
)

func systemRows() []row {
	return []row{
		linear("path.Base", path.Base),
		linear("path.Clean", path.Clean),
		linear("path.Dir", path.Dir),
		linear("path.Ext", path.Ext),
		linear("path.IsAbs", path.IsAbs),
		linear("path.Join", path.Join),
		linear("path.Split", path.Split),
		costed("path.match", native.Match, native.MatchCost),
	}
}
