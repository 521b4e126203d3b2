package graph

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// The words of the text form, by the number that each stands for.
var (
	kindNames  = []string{"open", "jump", "if", "switch", "return", "unreachable"}
	widthNames = []string{"full", "s8", "u8", "s16", "u16"}
	flagNames  = []string{"hidden", "library", "inline", "noinline", "outline", "traced", "unmetered"}
	faultNames = []string{
		"nil", "divide", "shift", "index", "slicelen", "slicecap", "slicelow",
		"slice3len", "slice3cap", "slice3high", "slice3low", "arraylength",
	}
)

func (k BlockKind) String() string { return kindNames[k] }

// Format chooses what the text form shows. Values and blocks are numbered
// afresh, in order, so equal functions print alike.
type Format struct {
	// Positions adds the source position of each line.
	Positions bool
}

func (f *Func) String() string { return Format{}.Func(f) }

// String prints m so that Parse reads it back. Descriptors are left out.
func (m *Module) String() string { return Format{}.Module(m) }

// Line is one line of a printed function.
type Line struct {
	Text  string
	Block *Block // nil for the lines around the blocks
	Pos   *Pos
}

// Lines prints f, and says where each line comes from.
func (format Format) Lines(f *Func) []Line { return newPrinter(format, f.Module).function(f) }

// Func prints one function.
func (format Format) Func(f *Func) string { return joinLines(format.Lines(f)) }

// Module prints m's declarations and functions.
func (format Format) Module(m *Module) string { return format.ModuleWith(m, m.Funcs[1:]) }

// ModuleWith prints m's declarations, and funcs in place of its functions.
func (format Format) ModuleWith(m *Module, funcs []*Func) string {
	p := newPrinter(format, m)
	var parts []string
	if lines := p.declarations(m); len(lines) > 0 {
		parts = append(parts, strings.Join(lines, "\n")+"\n")
	}
	for _, f := range funcs {
		parts = append(parts, joinLines(p.function(f)))
	}
	return strings.Join(parts, "\n")
}

func joinLines(lines []Line) string {
	var out strings.Builder
	for _, line := range lines {
		out.WriteString(line.Text)
		out.WriteByte('\n')
	}
	return out.String()
}

type printer struct {
	Format
	// Things that share a name are told apart by a number, in this order.
	funcs, externs, globals map[string][]int

	f      *Func
	values map[*Value]int
	blocks map[*Block]int
}

func newPrinter(format Format, m *Module) *printer {
	p := &printer{Format: format, funcs: map[string][]int{}, externs: map[string][]int{}, globals: map[string][]int{}}
	if m == nil {
		return p
	}
	for _, f := range m.Funcs[1:] {
		p.funcs[f.Name] = append(p.funcs[f.Name], f.ID)
	}
	for _, e := range m.Externs {
		p.externs[e.Name] = append(p.externs[e.Name], e.ID)
	}
	for _, g := range m.Globals {
		p.globals[g.Name] = append(p.globals[g.Name], int(g.Addr))
	}
	return p
}

func symbol(namesakes map[string][]int, name string, id int) string {
	text := name
	if name == "" || strings.ContainsFunc(name, func(r rune) bool { return r > 127 || !isWordByte(byte(r)) }) {
		text = strconv.Quote(name)
	}
	if i, found := slices.BinarySearch(namesakes[name], id); found && i > 0 {
		text += "#" + strconv.Itoa(i)
	}
	return "@" + text
}

func (p *printer) funcName(f *Func) string     { return symbol(p.funcs, f.Name, f.ID) }
func (p *printer) externName(e *Extern) string { return symbol(p.externs, e.Name, e.ID) }
func (p *printer) globalName(g *Global) string { return symbol(p.globals, g.Name, int(g.Addr)) }

func (p *printer) declarations(m *Module) []string {
	var lines []string
	for _, e := range m.Externs {
		line := "extern " + p.externName(e) + signatureText(&e.Sig)
		if e.Pure {
			line += " pure"
		}
		lines = append(lines, line)
	}
	lines = append(lines, p.statics(m)...)
	for i, f := range []*Func{m.Init, m.Main, m.PanicText} {
		if f != nil {
			lines = append(lines, []string{"init ", "main ", "panictext "}[i]+p.funcName(f))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m.Exports)) {
		if export := m.Exports[name]; export.Func != nil {
			lines = append(lines, fmt.Sprintf("export %q func %s", name, p.funcName(export.Func)))
		} else if export.Global != nil {
			lines = append(lines, fmt.Sprintf("export %q global %s", name, p.globalName(export.Global)))
		}
	}
	return lines
}

// statics lists what takes static memory by address, so that parsing puts each
// where it was: a global's contents may hold addresses.
func (p *printer) statics(m *Module) []string {
	byAddress := map[uint32]string{}
	for _, l := range m.Layouts {
		if len(l.Refs) > 0 {
			byAddress[l.Cursors] = layoutText(l)
		}
	}
	for _, g := range m.Globals {
		line := fmt.Sprintf("global %s %d", p.globalName(g), g.Size)
		if g.Layout != nil {
			line += " " + layoutText(g.Layout)
		}
		if g.ReadOnly {
			line += " readonly"
		}
		if len(g.Init) > 0 {
			line += " " + strconv.Quote(string(g.Init))
		}
		byAddress[g.Addr] = line
	}
	var lines []string
	for _, address := range slices.Sorted(maps.Keys(byAddress)) {
		lines = append(lines, byAddress[address])
	}
	return lines
}

func list[T any](items []T, text func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(item)
	}
	return strings.Join(texts, ", ")
}

func layoutText(l *Layout) string {
	numbers := append([]uint32{l.Size}, l.RefOffsets()...)
	return "layout(" + list(numbers, func(n uint32) string { return fmt.Sprint(n) }) + ")"
}

func signatureText(sig *Signature) string {
	return "(" + list(sig.Params, Type.String) + ")" + resultsText(sig)
}

func resultsText(sig *Signature) string {
	if len(sig.Results) == 0 {
		return ""
	}
	return " (" + list(sig.Results, Type.String) + ")"
}

func (p *printer) number(f *Func) {
	p.f, p.values, p.blocks = f, map[*Value]int{}, map[*Block]int{}
	for i, b := range f.Load().Blocks {
		p.blocks[b] = i
		for _, v := range slices.Concat(b.Params, b.Values) {
			if v.Type != Void && v.Op != OpInvalid {
				p.values[v] = len(p.values)
			}
		}
	}
}

// value names v; what is in no block, as in IR that does not verify, is a "?".
func (p *printer) value(v *Value) string {
	if n, ok := p.values[v]; ok {
		return "v" + strconv.Itoa(n)
	}
	return "?"
}

func (p *printer) params(b *Block) string {
	return "(" + list(b.Params, func(v *Value) string { return p.value(v) + " " + v.Type.String() }) + ")"
}

func (p *printer) function(f *Func) []Line {
	p.number(f)
	head := "func " + p.funcName(f) + p.params(f.Entry()) + resultsText(&f.Sig)
	for i, name := range flagNames {
		if f.Flags&(1<<i) != 0 {
			head += " " + name
		}
	}
	lines := []Line{{Text: head + p.position(f.Pos) + " {", Pos: f.Pos}}
	for i, t := range f.Vars {
		lines = append(lines, Line{Text: fmt.Sprintf("\tvar x%d %s", i, t)})
	}
	for i, b := range f.Blocks {
		label := "b" + strconv.Itoa(i)
		if i > 0 && len(b.Params) > 0 {
			label += p.params(b)
		}
		lines = append(lines, Line{Text: label + ":", Block: b})
		for j, v := range b.Values {
			if v.Op != OpInvalid && v.Op != OpResult {
				text := p.targets(v, b.Values[j+1:]) + p.operation(v)
				lines = append(lines, Line{"\t" + text + p.position(v.Pos), b, v.Pos})
			}
		}
		lines = append(lines, Line{"\t" + p.ending(b) + p.position(b.Pos), b, b.Pos})
	}
	return append(lines, Line{Text: "}"})
}

// targets names what v defines. For a call, those are the results after it.
func (p *printer) targets(v *Value, after []*Value) string {
	if v.Type != Void {
		return p.value(v) + " = "
	}
	if !v.Op.IsCall() {
		return ""
	}
	results, used := make([]*Value, len(v.Signature().Results)), false
	for _, r := range after {
		if r.Op == OpInvalid || r.Op == OpMove {
			continue
		}
		if r.Op != OpResult || r.Imm >= int64(len(results)) {
			break
		}
		if first := results[r.Imm]; first != nil {
			p.values[r] = p.values[first]
		}
		results[r.Imm], used = r, true
	}
	if !used {
		return ""
	}
	return strings.ReplaceAll(list(results, p.value), "?", "_") + " = "
}

// needsType reports whether op's operands do not decide its type.
func needsType(op Op) bool {
	return op == OpConst || op == OpLoad || op == OpIntToFloat || op == OpUintToFloat || op == OpFloatToInt || op == OpBitcast
}

func (p *printer) operation(v *Value) string {
	words := []string{v.Op.String()}
	if needsType(v.Op) {
		words = append(words, v.Type.String())
	}
	words = append(words, p.subject(v), list(v.Args, p.value))
	switch v.Op {
	case OpLoad, OpStore, OpOffset:
		if v.Imm != 0 {
			words = append(words, fmt.Sprintf("+%d", v.Imm))
		}
	case OpIndex, OpAllocFrame, OpSteps:
		words = append(words, fmt.Sprintf("*%d", v.Imm))
	case OpCheckIndex, OpCheckSlice:
		if fault := v.Fault() &^ FaultUnsigned; fault != DefaultFault(v.Op) && fault < NumFaults {
			words = append(words, "fault("+faultNames[fault]+")")
		}
		if v.Fault()&FaultUnsigned != 0 {
			words = append(words, "unsigned")
		}
	}
	if v.Width != Full {
		words = append(words, widthNames[v.Width])
	}
	if v.Alias == ReadOnly {
		words = append(words, "readonly")
	} else if v.Alias != (Alias{}) {
		words = append(words, fmt.Sprintf("alias(%d, %d)", v.Alias.Type, v.Alias.Field))
	}
	if v.Speculative {
		words = append(words, "speculative")
	}
	return strings.Join(slices.DeleteFunc(words, func(w string) bool { return w == "" }), " ")
}

// DefaultFault is the fault of a checkindex or checkslice that names none.
func DefaultFault(op Op) Fault {
	if op == OpCheckSlice {
		return FaultSliceCap
	}
	return FaultIndex
}

// subject prints what an operation names before its operands.
func (p *printer) subject(v *Value) string {
	switch v.Op {
	case OpConst:
		return constantText(v)
	case OpGet, OpSet:
		return fmt.Sprintf("x%d", v.Imm)
	case OpAddr:
		return p.globalName(v.Global)
	case OpFuncID, OpCall, OpTry, OpParallel:
		return p.funcName(v.Callee)
	case OpCallHost:
		return p.externName(v.Extern)
	case OpCallIndirect:
		return signatureText(v.Sig)
	case OpAlloc, OpAllocArray, OpAllocFrame:
		return layoutText(v.Layout)
	case OpVector:
		return v.Vector.Name
	}
	return ""
}

func constantText(v *Value) string {
	switch {
	case !v.Type.IsFloat():
		return strconv.FormatInt(v.Imm, 10)
	case math.IsNaN(v.Float()):
		return fmt.Sprintf("bits(%#x)", uint64(v.Imm))
	}
	return strconv.FormatFloat(v.Float(), 'g', -1, v.Type.Bits())
}

func (p *printer) ending(b *Block) string {
	var parts []string
	for _, v := range b.Controls {
		parts = append(parts, p.value(v))
	}
	for _, e := range b.Succs {
		text := "b" + strconv.Itoa(p.blocks[e.To])
		if len(e.Args) > 0 {
			text += "(" + list(e.Args, p.value) + ")"
		}
		if e.Weight != 0 {
			text += " weight " + strconv.FormatFloat(e.Weight, 'g', 4, 64)
		}
		parts = append(parts, text)
	}
	return strings.TrimSpace(b.Kind.String() + " " + strings.Join(parts, ", "))
}

// position prints pos and then each call through which it was inlined.
func (p *printer) position(pos *Pos) string {
	text := ""
	for ; p.Positions && pos != nil; pos = pos.Caller {
		text += fmt.Sprintf(" at %q:%d:%d", pos.File, pos.Line, pos.Column)
		if in := cmp.Or(pos.Func, p.f); in.ID != p.f.ID {
			text += " " + p.funcName(in)
		}
	}
	return text
}
