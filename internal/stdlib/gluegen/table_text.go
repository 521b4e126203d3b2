package main

import (
	"encoding/json"
	"unicode"

	"github.com/runjit/runjit/internal/stdlib/format"
	"github.com/runjit/runjit/internal/stdlib/jsonwalk"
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

		walker("encoding/json.marshal", jsonwalk.Marshal),
		walker("encoding/json.unmarshal", jsonwalk.Unmarshal),
		costed("encoding/json.indented", jsonwalk.Indent, jsonwalk.IndentCost),
		costed("encoding/json.escaped", jsonwalk.EscapeHTML, jsonwalk.EscapeHTMLCost),
		linear("encoding/json.compacted", jsonwalk.Compact),
		linear("encoding/json.endsEarly", jsonwalk.EndsEarly),
		linear("encoding/json.Valid", json.Valid),
	}
}
