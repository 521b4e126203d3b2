// Package embedding measures what it costs to embed runjit, beside its peers:
//
//	go test -run '^$' -bench . ./embedding
//
// Every benchmark checks the results that it times.
package embedding
