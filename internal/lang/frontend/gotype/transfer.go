package gotype

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// NewRegistry returns a table that only keeps types for other tables to import. Nothing
// may ask for their underlying types or layouts, so they can be read while it grows.
func NewRegistry() *Table {
	tt := NewTable(nil)
	tt.abandoned = math.MaxInt32 - tt.Scale*maxTypes // which lifts the limit
	return tt
}

// Class says what an alias class stands for, in any table.
type Class struct {
	// Type is nil for the class of a variable.
	Type *Type
	// Member is empty for the class that is the type's alias key.
	Member string
}

// Classes describes the table's classes by number, and its alias keys. It leaves out those with fixed numbers.
func (tt *Table) Classes() (byNumber map[uint32]Class, byAliasKey map[string]*Type) {
	byNumber, byAliasKey = map[uint32]Class{}, map[string]*Type{}
	for _, t := range tt.byKey {
		if known := byAliasKey[t.aliasKey]; t.aliasKey != "" && (known == nil || t.id < known.id) {
			byAliasKey[t.aliasKey] = t
		}
	}
	for key, number := range tt.classes {
		cut := max(strings.IndexAny(key, "/."), 0)
		whole, owner := byAliasKey[strconv.Itoa(int(number))], byAliasKey[key[:cut]]
		switch {
		case whole != nil:
			byNumber[number] = Class{Type: whole}
		case owner != nil:
			byNumber[number] = Class{owner, key[cut:]}
		case key[0] == variablePrefix:
			byNumber[number] = Class{}
		}
	}
	return byNumber, byAliasKey
}

// IsFixedClass reports whether a class has the same number in every table.
func IsFixedClass(class uint32) bool { return class < firstClass }

// Importer finds in one table the types and classes of others.
type Importer struct {
	table   *Table
	types   map[*Type]*Type
	classes map[Class]uint32
}

// NewImporter returns an importer into tt.
func (tt *Table) NewImporter() *Importer {
	return &Importer{tt, map[*Type]*Type{}, map[Class]uint32{}}
}

// Type returns the type that is identical to t, or nil for nil.
func (im *Importer) Type(t *Type) *Type {
	if t == nil || im.types[t] != nil {
		return im.types[t]
	}
	shape := Type{
		Origin: t.Origin, Args: im.List(t.Args),
		Basis: t.Basis, Element: im.Type(t.Element), Key: im.Type(t.Key), Length: t.Length, dir: t.dir,
		Fields: slices.Clone(t.Fields), Methods: slices.Clone(t.Methods),
		Params: im.List(t.Params), Results: im.List(t.Results), Variadic: t.Variadic,
	}
	for i := range shape.Fields {
		shape.Fields[i].Type = im.Type(t.Fields[i].Type)
	}
	for i := range shape.Methods {
		shape.Methods[i].sig = im.Type(t.Methods[i].sig)
	}
	if t.scope != nil {
		shape.scope = im.table.ownScope(nil, im.List(t.scope.OuterArgs))
		for _, b := range t.scope.bound {
			shape.scope.bound = append(shape.scope.bound, binding{b.param, im.Type(b.arg)})
		}
	}
	im.types[t] = im.table.intern(shape)
	return im.types[t]
}

// List is Type for each of a list.
func (im *Importer) List(list []*Type) []*Type {
	imported := slices.Clone(list)
	for i, t := range list {
		imported[i] = im.Type(t)
	}
	return imported
}

// Class returns the number of a class that is not a variable's.
func (im *Importer) Class(c Class) uint32 {
	if im.classes[c] == 0 {
		tt, t := im.table, im.Type(c.Type)
		key := tt.aliasKey(t) + c.Member
		if c.Member == "" {
			key = string(tt.appendKey(nil, t, false))
		}
		im.classes[c] = tt.class(key)
	}
	return im.classes[c]
}
