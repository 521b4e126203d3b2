// A table is a composite literal, in a package-level declaration, that holds nothing but
// integers or flat groups of them. The checker sees it empty. Once that has given it a
// type, its values go straight into an image of memory. Anything unusual, an error
// included, gives the literal its elements back and is left to the checker.

package source

import (
	"encoding/binary"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strconv"
)

const (
	// minTable is the fewest bytes of text that are worth reading as a table.
	minTable = 64
	// maxSparseness bounds the bytes of an image, for each byte of its text.
	maxSparseness = 16
)

// Table is the value of a literal of an array or slice type, whose syntax has no elements.
type Table struct {
	// Length counts the elements up to the last that is given.
	Length int64
	// Image holds those, laid out as on amd64.
	Image []byte
}

// Table returns nil for a literal that has its elements.
func (p *Package) Table(literal *ast.CompositeLit) *Table { return p.tables[literal] }

// table is the text of one.
type table struct {
	span
	text   []byte
	length int
	values tableValues
	// literal lies in outer, or is it: the nearest literal that spells out its type.
	literal, outer *ast.CompositeLit
	// inFunc is set if that lies in a function, whose variables may be its keys.
	inFunc bool
}

// findTable returns the table that starts with the brace at an offset, or nil.
func findTable(text []byte, start int) *table {
	r := tableReader{text: text, at: start}
	var values tableValues
	length, ok := r.list(false, func(index int, _ []byte) bool {
		if r.peek() != '{' {
			magnitude, isNegative, ok := r.integer()
			if ok {
				values.add(index, magnitude, isNegative, r.at-start)
			}
			return ok
		}
		values.lose()
		_, ok := r.list(true, func(int, []byte) bool { return r.skipInteger() })
		return ok
	})
	size := r.at - start
	if !ok || size < minTable || length == 0 || length > maxSparseness*size {
		return nil
	}
	return &table{span: span{start, r.at - 1}, text: text[start:r.at], length: length, values: values}
}

// placeTables finds the literal of each table, and reports whether all have one.
func placeTables(tables []*table, syntax *ast.File, file *token.File) bool {
	if len(tables) == 0 {
		return true
	}
	waiting := tables
	for _, decl := range syntax.Decls {
		if decl, ok := decl.(*ast.GenDecl); ok && decl.Tok == token.VAR {
			ast.PreorderStack(decl, nil, func(node ast.Node, around []ast.Node) bool {
				literal, ok := node.(*ast.CompositeLit)
				if ok && len(waiting) > 0 && file.Offset(literal.Lbrace) == waiting[0].start {
					waiting[0].place(literal, around)
					waiting = waiting[1:]
				}
				return len(waiting) > 0
			})
		}
	}
	return !slices.ContainsFunc(tables, func(t *table) bool { return t.outer == nil || t.inFunc && !t.restore() })
}

func (t *table) place(literal *ast.CompositeLit, around []ast.Node) {
	t.literal = literal
	for _, node := range append(around, literal) {
		switch node := node.(type) {
		case *ast.CompositeLit:
			if node.Type != nil {
				t.outer = node
			}
		case *ast.FuncLit:
			t.inFunc = true
		}
	}
	if array, ok := literal.Type.(*ast.ArrayType); ok {
		if dots, ok := array.Len.(*ast.Ellipsis); ok {
			array.Len = &ast.BasicLit{ValuePos: dots.Pos(), Kind: token.INT, Value: strconv.Itoa(t.length)}
		}
	}
}

// restore gives the literal its elements, and reports whether they parse.
func (t *table) restore() bool {
	decl, err := parseBraces("var _=T", t.text, t.literal.Lbrace)
	if err == nil {
		t.literal.Elts = decl.(*ast.GenDecl).Specs[0].(*ast.ValueSpec).Values[0].(*ast.CompositeLit).Elts
	}
	return err == nil
}

// readTables follows the check of a package without errors.
func (l *loader) readTables(p *Package, scripts []*script) {
	p.tables = map[*ast.CompositeLit]*Table{}
	var unusual []*ast.CompositeLit
	for _, s := range scripts {
		for _, t := range s.gaps.tables {
			l.Interrupt.Check()
			if t.inFunc {
				continue
			}
			if image, ok := t.image(p.Info.TypeOf(t.literal), p.Types); ok {
				p.tables[t.literal] = &Table{int64(t.length), image}
			} else if !t.restore() {
				l.errorf(t.literal.Lbrace, "syntax error in a composite literal")
			} else if len(unusual) == 0 || unusual[len(unusual)-1] != t.outer {
				unusual = append(unusual, t.outer)
			}
		}
	}
	checked := map[*ast.CompositeLit]bool{}
	for _, outer := range unusual {
		if checked[outer] {
			continue
		}
		checked[outer] = true
		var err error
		l.Interrupt.await(func() { err = types.CheckExpr(p.Fset, p.Types, outer.Pos(), outer, p.Info) })
		if fault, ok := err.(types.Error); ok { //nolint:errorlint // it is never wrapped
			l.errorf(fault.Pos, "%s", fault.Msg)
		} else if err != nil {
			l.errorf(outer.Pos(), "%v", err)
		}
	}
}

// cell is the place of an integer in an element of a table.
type cell struct {
	name     string
	offset   int
	size     int
	isSigned bool
}

func (c cell) largest() uint64 {
	largest := ^uint64(0) >> (64 - 8*c.size)
	if c.isSigned {
		return largest >> 1
	}
	return largest
}

func integerCell(t types.Type) (_ cell, ok bool) {
	basic, ok := t.Underlying().(*types.Basic)
	if !ok || basic.Info()&types.IsInteger == 0 {
		return cell{}, false
	}
	return cell{size: int(Sizes.Sizeof(basic)), isSigned: basic.Info()&types.IsUnsigned == 0}, true
}

// groupCells lists the members of a short array or a struct of integers, or else returns nil.
func groupCells(t types.Type, mayName func(*types.Var) bool) (cells []cell) {
	const most = 64
	switch t := t.Underlying().(type) {
	case *types.Array:
		c, ok := integerCell(t.Elem())
		if !ok || t.Len() > most {
			return nil
		}
		for range t.Len() {
			cells = append(cells, c)
			c.offset += c.size
		}
	case *types.Struct:
		end := 0
		for field := range t.Fields() {
			c, ok := integerCell(field.Type())
			if !ok || field.Name() == "_" || !mayName(field) || len(cells) == most {
				return nil
			}
			c.name, c.offset = field.Name(), (end+c.size-1)/c.size*c.size
			cells, end = append(cells, c), c.offset+c.size
		}
	}
	return cells
}

// image reads the table as a value of a type, in a package. It reports false unless that is plainly right.
func (t *table) image(typ types.Type, pkg *types.Package) (_ []byte, ok bool) {
	var element types.Type
	switch typ := typ.Underlying().(type) {
	case *types.Slice:
		element = typ.Elem()
	case *types.Array:
		if int64(t.length) > typ.Len() {
			return nil, false
		}
		element = typ.Elem()
	default:
		return nil, false
	}
	only, isInteger := integerCell(element)
	cells := groupCells(element, func(field *types.Var) bool { return field.Exported() || field.Pkg() == pkg })
	if !isInteger && cells == nil {
		return nil, false
	}
	size := int(Sizes.Sizeof(element))
	if t.length > maxSparseness*len(t.text)/size {
		return nil, false
	}
	if isInteger && !t.values.isLost {
		return t.values.image(only)
	}
	r, image, given := tableReader{text: t.text}, make([]byte, t.length*size), make([]bool, t.length)
	_, ok = r.list(false, func(index int, _ []byte) bool {
		if given[index] {
			return false
		}
		given[index] = true
		if isInteger {
			return r.store(image[index*size:], only)
		}
		return r.storeGroup(image[index*size:], cells)
	})
	return image, ok
}

func (r *tableReader) storeGroup(image []byte, cells []cell) bool {
	isStruct := cells[0].name != ""
	var given uint64
	count, named := 0, 0
	_, ok := r.list(true, func(index int, key []byte) bool {
		count++
		if key != nil {
			named++
			index = slices.IndexFunc(cells, func(c cell) bool { return c.name == string(key) })
		}
		if index < 0 || index >= len(cells) || given&(1<<index) != 0 {
			return false
		}
		given |= 1 << index
		return r.store(image, cells[index])
	})
	isWhole := named == 0 && count == len(cells)
	return ok && (!isStruct || named == count || isWhole)
}

// store reads an integer into its cell, if it fits there.
func (r *tableReader) store(image []byte, c cell) bool {
	magnitude, isNegative, ok := r.integer()
	bits := magnitude
	if isNegative && magnitude > 0 {
		ok, bits, magnitude = ok && c.isSigned, -magnitude, magnitude-1
	}
	var word [8]byte
	binary.LittleEndian.PutUint64(word[:], bits)
	copy(image[c.offset:], word[:c.size])
	return ok && magnitude <= c.largest()
}
