package main

import (
	"unicode"

	"github.com/runjit/runjit/internal/stdlib/format"
	"github.com/runjit/runjit/internal/stdlib/native"
)

func textRows() []row {
	return []row{
		walker("fmt.sprint", format.Sprint),
		walker("fmt.errorf", format.Errorf),
		walker("fmt.emit", format.Emit),
		walker("fmt.render", format.Render),
		walker("fmt.scan", format.Scan),
		walker("fmt.useScanState", format.UseScanState),
		pure("fmt.isSpace", unicode.IsSpace),
		blocking("internal/io.readStdin", native.ReadStdin),
	}
}
