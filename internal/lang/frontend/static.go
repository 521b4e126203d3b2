package frontend

import (
	"encoding/binary"
	"go/ast"
	"go/constant"
	"go/token"
	"math"
	"reflect"
	"slices"
	"strconv"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// maxImage is the size of the largest value that is prepared as static data, however short its source.
const maxImage = 1 << 20

// readOnly returns static data that holds these bytes.
func (p *program) readOnly(data []byte) *graph.Global {
	g := p.data[string(data)]
	if g == nil {
		name := p.uniqueName("data" + strconv.Itoa(len(p.data)))
		g = p.placeGlobal(&graph.Global{Name: name, Size: uint32(len(data)), Init: data, ReadOnly: true})
		p.data[string(data)] = g
	}
	return g
}

// constantBits appends each scalar of the constant c as a t.
func (p *program) constantBits(to []int64, c constant.Value, t *gotype.Type) []int64 {
	switch {
	case t.Kind() == reflect.Bool:
		if constant.BoolVal(c) {
			return append(to, 1)
		}
		return append(to, 0)
	case t.IsString():
		if text := constant.StringVal(c); text != "" {
			p.recording.refuse() // nothing notes where the address goes
			return append(to, int64(p.readOnly([]byte(text)).Addr), int64(len(text)))
		}
		return append(to, 0, 0)
	case t.IsFloat():
		return append(to, floatBits(c, t.MachineType()))
	case t.IsComplex():
		return append(to, floatBits(constant.Real(c), t.MachineType()), floatBits(constant.Imag(c), t.MachineType()))
	}
	if n, exact := constant.Int64Val(constant.ToInt(c)); exact {
		return append(to, n)
	}
	n, _ := constant.Uint64Val(constant.ToInt(c))
	return append(to, int64(n))
}

// floatBits rounds once, and never to -0: constants have no signed zero.
func floatBits(c constant.Value, t graph.Type) int64 {
	x, _ := constant.Float64Val(constant.ToFloat(c))
	if t == graph.F32 {
		single, _ := constant.Float32Val(constant.ToFloat(c))
		x = float64(single)
	}
	if x == 0 {
		x = math.Abs(x)
	}
	return graph.FloatBits(t, x)
}

func (f *function) constant(c constant.Value, t *gotype.Type) value {
	if t.IsString() {
		return f.stringValue(constant.StringVal(c)).as(t)
	}
	var room [2]int64
	list := f.constantBits(room[:0], c, t)
	x := value{typ: t, parts: f.scratch.parts.take(len(list))}
	for i, bits := range list {
		x.parts[i] = f.Const(t.MachineType(), bits)
	}
	return x
}

func (f *function) stringValue(text string) value {
	t := f.types.Basic(reflect.String)
	if text == "" {
		return f.zero(t)
	}
	return value{typ: t, parts: []*graph.Value{f.Addr(f.readOnly([]byte(text))), f.Const(graph.I32, int64(len(text)))}}
}

func putScalar(image []byte, s graph.Scalar, bits int64) {
	var word [8]byte
	binary.LittleEndian.PutUint64(word[:], uint64(bits))
	copy(image[s.Offset:], word[:s.Width.Size(s.Type)])
}

// constantData returns read-only data that holds a value, or nil unless all its parts are known.
func (p *program) constantData(l *gotype.Layout, parts []*graph.Value) *graph.Global {
	image, places := make([]byte, l.Size), make([]patch, len(parts))
	for i, v := range parts {
		places[i] = patch{l.Parts[i].Offset, v.Op, v.Attrs}
		switch {
		case v.Op == graph.OpConst:
			putScalar(image, l.Parts[i].Scalar, v.Imm)
		case v.Op == graph.OpAddr && v.Global.Addr != 0:
			putScalar(image, l.Parts[i].Scalar, int64(v.Global.Addr))
		default:
			return nil
		}
	}
	return p.readOnlyWith(image, places)
}

// staticImage gives the bytes of e as a t, if e is static.
func (f *function) staticImage(e ast.Expr, t *gotype.Type) ([]byte, bool) {
	if t.Layout().Size > maxImage && !isDense(e, t) || !f.isStatic(e, t) {
		return nil, false
	}
	image := make([]byte, t.Layout().Size)
	f.writeImage(image, e, t)
	return image, true
}

// isDense reports whether an image of e would be no larger than its source, give or take a constant factor.
func isDense(e ast.Expr, t *gotype.Type) bool {
	return int64(t.Layout().Size) <= 16*int64(e.End()-e.Pos())
}

// literalIn returns the literal that e is, or whose address it is, or else nil.
func literalIn(e ast.Expr) *ast.CompositeLit {
	e = ast.Unparen(e)
	if address, ok := e.(*ast.UnaryExpr); ok && address.Op == token.AND {
		e = ast.Unparen(address.X)
	}
	literal, _ := e.(*ast.CompositeLit)
	return literal
}

// referent is the type of the memory that a literal of a pointer or slice type makes.
func (f *function) referent(literal *ast.CompositeLit, t *gotype.Type) *gotype.Type {
	if t.IsPointer() {
		return t.Elem()
	}
	return t.Elem().Array(f.literalLength(literal, t))
}

// isStatic reports whether e is made of constants alone. In code that runs once, it may
// also hold slices of those and pointers to them, which get static memory of their own.
func (f *function) isStatic(e ast.Expr, t *gotype.Type) bool {
	if literal := literalIn(e); literal != nil {
		return f.isStaticLiteral(literal, t)
	}
	tv := f.info.Of(e)
	return tv.IsNil() || tv.Value != nil && !t.IsInterface()
}

func (f *function) isStaticLiteral(literal *ast.CompositeLit, t *gotype.Type) bool {
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice:
		return f.runsOnce && f.isStaticMemory(literal, f.referent(literal, t))
	case reflect.Struct, reflect.Array:
		return !slices.ContainsFunc(f.elements(literal, t), func(element literalElement) bool { return !f.isStatic(element.expr, element.typ) })
	}
	return false
}

// isStaticMemory reports whether a literal is worth static memory that holds a t.
func (f *function) isStaticMemory(literal *ast.CompositeLit, t *gotype.Type) bool {
	return isDense(literal, t) && f.mayLastForever(t) && f.isStaticLiteral(literal, t)
}

// mayLastForever reports whether memory that holds a t may be static, and so keep what is stored in it
// from being collected. A script's own literals must keep nothing. Those of the library and of dependencies,
// which are mostly tables, may, but not all that was ever linked to them, as the first node of a queue would.
func (f *function) mayLastForever(t *gotype.Type) bool {
	isScripts := !f.pkg.Library && !f.pkg.HasLateBodies()
	return !t.Layout().HasRefs || !isScripts && !f.mayChain(t)
}

// mayChain reports whether a value of t may lead to a chain of references of any length.
func (p *program) mayChain(t *gotype.Type) bool {
	if _, isKnown := p.chains[t]; !isKnown {
		p.chains[t] = true // for a type that leads back to t
		isOpaque := t.IsInterface() || t.Kind() == reflect.Func || t.Kind() == reflect.UnsafePointer
		p.chains[t] = isOpaque || slices.ContainsFunc(partsOf(t), p.mayChain)
	}
	return p.chains[t]
}

// staticMemory returns a new global that holds a static literal.
func (f *function) staticMemory(literal *ast.CompositeLit, t *gotype.Type) *graph.Global {
	if t.Layout().Size == 0 {
		return f.readOnly(nil)
	}
	g := f.newGlobal("literal", t)
	if table := f.pkg.Table(literal); table != nil && t.Kind() == reflect.Array {
		g.Init = table.Image
		return g
	}
	g.Init = make([]byte, g.Size)
	f.writeLiteral(g.Init, literal, t)
	return g
}

func (f *function) writeImage(image []byte, e ast.Expr, t *gotype.Type) {
	if literal := literalIn(e); literal != nil {
		f.writeLiteral(image, literal, t)
	} else if c := f.info.Of(e).Value; c != nil {
		putScalars(image, t, f.constantBits(make([]int64, 0, 2), c, t)...)
	}
}

func (f *function) writeLiteral(image []byte, literal *ast.CompositeLit, t *gotype.Type) {
	if t.IsPointer() || t.Kind() == reflect.Slice {
		referent := f.referent(literal, t)
		length := referent.Underlying().Length
		putScalars(image, t, int64(f.staticMemory(literal, referent).Addr), length, length)
		return
	}
	if table := f.pkg.Table(literal); table != nil {
		copy(image, table.Image)
	}
	for _, element := range f.elements(literal, t) {
		if !t.IsBlankField(element.index) {
			f.writeImage(image[t.MemberOffset(element.index):], element.expr, element.typ)
		}
	}
}

// putScalars writes the parts of a t, and drops any further bits.
func putScalars(image []byte, t *gotype.Type, bits ...int64) {
	for i, part := range t.Layout().Parts {
		putScalar(image, part.Scalar, bits[i])
	}
}
