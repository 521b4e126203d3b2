package pack

// Bodies are most of a module, so they have a compact form, in which values and blocks
// are named by their IDs. The positions come last, since the interpreter does not read them.
// A test compares all their fields after a round trip.

import (
	"math"
	"slices"

	"github.com/runjit/runjit/internal/graph"
)

// These bits say which of a value's Attrs follow.
const (
	hasImm = 1 << iota
	hasAccess
	hasCallee
	hasGlobal
	hasLayout
	hasExtern
	hasSig
	// hasGap is for an ID that is not one more than the last value's.
	hasGap
)

// A position is nil, the same as the last, or new. It may also differ from the last only in its numbers.
const (
	noPos = iota
	samePos
	nearPos
	farPos
	deferringPos // a far one with RunsDeferred
)

// names lists what bodies refer to by number, other than by an ID.
type names struct {
	globals []*graph.Global
	files   []string
}

// clone takes nil for none.
func (n *names) clone() *names {
	if n == nil {
		return new(names)
	}
	return &names{slices.Clone(n.globals), slices.Clone(n.files)}
}

type bodyWriter struct {
	writer
	names         *names
	globalNumbers map[*graph.Global]int
	fileNumbers   map[string]int
	lastID        int
	lastPos       *graph.Pos
	// mayBeGrowing is set while the module's lists may not be read.
	mayBeGrowing bool
}

func newBodyWriter(known *names) *bodyWriter {
	return &bodyWriter{names: known, globalNumbers: numbered(known.globals), fileNumbers: numbered(known.files)}
}

func numbered[T comparable](list []T) map[T]int {
	numbers := make(map[T]int, len(list))
	for i, item := range list {
		numbers[item] = i
	}
	return numbers
}

// numberOf adds an item to the list if it is new.
func numberOf[T comparable](item T, list *[]T, numbers map[T]int) int {
	number, known := numbers[item]
	if !known {
		number = len(*list)
		numbers[item], *list = number, append(*list, item)
	}
	return number
}

func (w *bodyWriter) body(f *graph.Func) []byte {
	start := len(w.data)
	w.lastID, w.lastPos = -1, nil
	w.count(f.NumValues)
	w.count(f.NumBlocks)
	w.types(f.Vars)
	w.count(len(f.Blocks))
	for _, b := range f.Blocks {
		w.block(b)
	}
	for _, b := range f.Blocks {
		w.count(len(b.Preds))
		for _, e := range b.Preds {
			w.count(e.From.ID)
			w.count(indexOfEdge(e))
		}
	}
	for _, b := range f.Blocks {
		for _, values := range [...][]*graph.Value{b.Params, b.Values} {
			for _, v := range values {
				if v.Pos != nil && v.Pos == w.lastPos {
					w.data = append(w.data, samePos)
				} else {
					w.pos(v.Pos)
				}
			}
		}
		w.pos(b.Pos)
	}
	return w.data[start:]
}

func indexOfEdge(e *graph.Edge) int {
	for i, other := range e.From.Succs {
		if other == e {
			return i
		}
	}
	panic("an edge is not among its block's")
}

func (w *bodyWriter) block(b *graph.Block) {
	w.count(b.ID)
	for _, values := range [...][]*graph.Value{b.Params, b.Values} {
		w.count(len(values))
		for _, v := range values {
			w.value(v)
		}
	}
	w.count(int(b.Kind))
	w.count(int(b.Marks))
	w.operands(b.Controls)
	w.count(len(b.Succs))
	for _, e := range b.Succs {
		w.count(e.To.ID)
		w.operands(e.Args)
		w.uint(math.Float64bits(e.Weight))
	}
}

// operands writes how far each lies before the last value, which mostly fits a byte.
func (w *bodyWriter) operands(values []*graph.Value) {
	w.count(len(values))
	for _, v := range values {
		w.int(int64(w.lastID - v.ID))
	}
}

func (w *bodyWriter) value(v *graph.Value) {
	if v.Vector != nil || v.Speculative || v.Inlined != 0 {
		panic("a function has been optimized")
	}
	w.data = append(w.data, byte(v.Op), byte(v.Type), 0)
	maskAt := len(w.data) - 1
	has := func(bit byte, is bool) bool {
		if is {
			w.data[maskAt] |= bit
		}
		return is
	}
	if has(hasGap, v.ID != w.lastID+1) {
		w.int(int64(v.ID - w.lastID))
	}
	w.lastID = v.ID
	w.operands(v.Args)
	if has(hasImm, v.Imm != 0) {
		w.int(v.Imm)
	}
	if has(hasAccess, v.Width != 0 || v.Alias != graph.Alias{}) {
		w.count(int(v.Width))
		w.uint(uint64(v.Alias.Type))
		w.uint(uint64(v.Alias.Field))
	}
	if has(hasCallee, v.Callee != nil) {
		w.count(v.Callee.ID)
	}
	if has(hasGlobal, v.Global != nil) {
		w.count(numberOf(v.Global, &w.names.globals, w.globalNumbers))
	}
	if has(hasLayout, v.Layout != nil) {
		w.count(v.Layout.ID)
	}
	if has(hasExtern, v.Extern != nil) {
		w.count(v.Extern.ID)
	}
	if has(hasSig, v.Sig != nil) {
		w.types(v.Sig.Params)
		w.types(v.Sig.Results)
	}
}

func (w *bodyWriter) types(types []graph.Type) {
	w.count(len(types))
	for _, t := range types {
		w.count(int(t))
	}
}

func (w *bodyWriter) pos(p *graph.Pos) {
	switch last := w.lastPos; {
	case p == nil:
		w.count(noPos)
		return
	case p == last || last != nil && *p == *last:
		w.count(samePos)
		return
	case last != nil && p.File == last.File && p.Func == last.Func && p.Caller == last.Caller && p.RunsDeferred == last.RunsDeferred:
		w.count(nearPos)
	default:
		if p.RunsDeferred {
			w.count(deferringPos)
		} else {
			w.count(farPos)
		}
		w.count(numberOf(p.File, &w.names.files, w.fileNumbers))
		w.count(w.idOf(p.Func))
		w.pos(p.Caller)
	}
	w.int(int64(p.Line - lineOf(w.lastPos)))
	w.int(int64(p.Column))
	w.lastPos = p
}

func lineOf(p *graph.Pos) int32 {
	if p == nil {
		return 0
	}
	return p.Line
}

func (w *bodyWriter) idOf(f *graph.Func) int {
	switch {
	case f == nil:
		return 0
	case f.Module == nil || !w.mayBeGrowing && f.Module.Funcs[f.ID] != f:
		panic(f.Name + " is not in the module")
	}
	return f.ID
}

type bodyReader struct {
	reader
	f       *graph.Func
	names   *names
	lastID  int
	lastPos *graph.Pos
	parts
	positions []graph.Pos
}

// parts is the memory of a body.
type parts struct {
	values []graph.Value // by ID, as are blocks
	blocks []graph.Block
	// The other parts are cut from these.
	blockLists []*graph.Block
	operands   []*graph.Value
	edges      []graph.Edge
	edgeLists  []*graph.Edge
}

// body reads what follows the counts.
func (r *bodyReader) body(bare bool) *graph.Func {
	f := r.f
	r.lastID = -1
	f.Vars = r.types()
	f.Blocks = cut(&r.blockLists, r.count(), 0)
	for i := range f.Blocks {
		f.Blocks[i] = r.block()
	}
	for _, b := range f.Blocks {
		b.Preds = cut(&r.edgeLists, r.count(), f.NumBlocks)
		for i := range b.Preds {
			from := &r.blocks[r.count()]
			b.Preds[i] = from.Succs[r.count()]
		}
	}
	if bare {
		return f
	}
	for _, b := range f.Blocks {
		for _, values := range [...][]*graph.Value{b.Params, b.Values} {
			for _, v := range values {
				v.Pos = r.pos()
			}
		}
		b.Pos = r.pos()
	}
	return f
}

// cut returns n elements with no spare capacity, or nil for none. It makes at least a batch at a time.
func cut[T any](rest *[]T, n, batch int) []T {
	if n == 0 {
		return nil
	}
	if n > len(*rest) {
		*rest = make([]T, max(n, batch))
	}
	list := (*rest)[:n:n]
	*rest = (*rest)[n:]
	return list
}

func (r *bodyReader) block() *graph.Block {
	id := r.count()
	b := &r.blocks[id]
	b.ID, b.Func = id, r.f
	b.Params = r.definitions(b)
	b.Values = r.definitions(b)
	b.Kind = graph.BlockKind(r.count())
	b.Marks = graph.Marks(r.count())
	b.Controls = r.uses()
	b.Succs = cut(&r.edgeLists, r.count(), len(r.blocks))
	edges := cut(&r.edges, len(b.Succs), len(r.blocks)/2)
	for i := range edges {
		edges[i] = graph.Edge{From: b, To: &r.blocks[r.count()], Args: r.uses(), Weight: math.Float64frombits(r.uint())}
		b.Succs[i] = &edges[i]
	}
	return b
}

func (r *bodyReader) definitions(b *graph.Block) []*graph.Value {
	list := cut(&r.operands, r.count(), len(r.values))
	for i := range list {
		list[i] = r.value(b)
	}
	return list
}

func (r *bodyReader) uses() []*graph.Value {
	list := cut(&r.operands, r.count(), len(r.values))
	for i := range list {
		list[i] = &r.values[r.lastID-int(r.int())]
	}
	return list
}

func (r *bodyReader) types() (list []graph.Type) {
	if length := r.count(); length > 0 {
		list = make([]graph.Type, length)
	}
	for i := range list {
		list[i] = r.typ()
	}
	return list
}

func (r *bodyReader) typ() graph.Type { return graph.Type(r.count()) }

func (r *bodyReader) value(b *graph.Block) *graph.Value {
	head := r.data[r.at:][:3]
	r.at += len(head)
	mask, m := head[2], r.f.Module
	if mask&hasGap != 0 {
		r.lastID += int(r.int())
	} else {
		r.lastID++
	}
	v := &r.values[r.lastID]
	v.ID, v.Block, v.Op, v.Type = r.lastID, b, graph.Op(head[0]), graph.Type(head[1])
	v.Args = r.uses()
	if mask&hasImm != 0 {
		v.Imm = r.int()
	}
	if mask&hasAccess != 0 {
		v.Width, v.Alias = graph.Width(r.count()), graph.Alias{Type: uint32(r.uint()), Field: uint32(r.uint())}
	}
	if mask&hasCallee != 0 {
		v.Callee = m.Funcs[r.count()]
	}
	if mask&hasGlobal != 0 {
		v.Global = r.names.globals[r.count()]
	}
	if mask&hasLayout != 0 {
		v.Layout = m.Layouts[r.count()]
	}
	if mask&hasExtern != 0 {
		v.Extern = m.Externs[r.count()]
	}
	if mask&hasSig != 0 {
		v.Sig = &graph.Signature{Params: r.types(), Results: r.types()}
	}
	return v
}

func (r *bodyReader) pos() *graph.Pos {
	var p graph.Pos
	switch kind := r.count(); kind {
	case noPos:
		return nil
	case samePos:
		return r.lastPos
	case nearPos:
		p = *r.lastPos
	default:
		p = graph.Pos{File: r.names.files[r.count()], Func: r.f.Module.Funcs[r.count()], Caller: r.pos(), RunsDeferred: kind == deferringPos}
	}
	p.Line, p.Column = lineOf(r.lastPos)+int32(r.int()), int32(r.int())
	r.lastPos = &cut(&r.positions, 1, len(r.values)/16)[0]
	*r.lastPos = p
	return r.lastPos
}
