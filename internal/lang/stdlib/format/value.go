package format

import (
	"cmp"
	"math/bits"
	"reflect"
	"slices"
	"strings"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/bridge"
)

// access says whether the walk came through an unexported field, which keeps
// it from calling methods.
type access uint8

const (
	open access = iota
	// embedded hides the value itself but not its exported fields.
	embedded
	hidden
)

func (a access) toElement() access {
	if a == open {
		return open
	}
	return hidden
}

func (a access) toField(f *graph.Field) access {
	switch {
	case a == hidden || !f.Exported && !f.Embedded:
		return hidden
	case !f.Exported:
		return embedded
	}
	return open
}

// operand prints one argument of the call.
func (p *printer) operand(v bridge.Value, verb rune) {
	switch {
	case v.Desc == nil && (verb == 'v' || verb == 'T'):
		p.padded("<nil>")
	case v.Desc == nil:
		p.badVerb(v, verb)
	case verb == 'T':
		p.text(v.Desc.String, 's')
	case verb == 'p':
		if !p.address(v, verb) {
			p.badVerb(v, verb)
		}
	case v.Desc.String == "[]uint8":
		p.sequence(v, verb, open, "[]byte")
	case isReflectValue(v.Desc):
		p.reflected(v, verb)
	default:
		p.outermost(v, verb, open)
	}
}

// outermost prints a value that lies in no other, so that a pointer is followed.
func (p *printer) outermost(v bridge.Value, verb rune, a access) {
	switch {
	case a == open && p.byMethod(v, verb):
	case v.Desc.Kind == reflect.Pointer && isComposite(v.Desc.Elem.Kind) && !v.IsNil():
		p.write("&")
		p.part(v.Elem(), verb, a)
	default:
		p.value(v, verb, a)
	}
}

// The bits of a reflect.Value's flags, as in value.src.
const (
	valueInMemory = 1 << (8 + iota)
	valueAddressable
	valueHidden
	valueEmbedded
)

// isReflectValue is false for a type of the host's by that name, whose first field is a handle.
func isReflectValue(d *graph.Desc) bool {
	return d.Name == "Value" && d.PkgPath == "reflect" && !bridge.KeepsOriginal(d)
}

// reflected prints what a reflect.Value holds.
func (p *printer) reflected(v bridge.Value, verb rune) {
	typ, word, flags := v.Named("typ"), v.Named("word"), v.Named("flags").Uint()
	if typ.IsNil() {
		p.write("<invalid reflect.Value>")
		return
	}
	held := p.At(p.DescOf(uint32(typ.Elem().Named("id").Uint())), word.Addr)
	if flags&valueInMemory != 0 {
		held.Addr = word.Ref()
	}
	a := open
	if flags&valueHidden != 0 {
		a = hidden
	} else if flags&valueEmbedded != 0 {
		a = embedded
	}
	if held.Kind() == reflect.Interface {
		p.part(held, verb, a)
	} else {
		p.outermost(held, verb, a)
	}
}

func isComposite(k reflect.Kind) bool {
	return k == reflect.Struct || k == reflect.Slice || k == reflect.Array || k == reflect.Map
}

// part prints a value that lies inside an operand.
func (p *printer) part(v bridge.Value, verb rune, a access) {
	p.Enter()
	if v.Desc.Kind == reflect.Interface && !v.IsNil() {
		v, a = v.Elem(), a.toElement()
	}
	if a != open || !p.byMethod(v, verb) {
		p.value(v, verb, a)
	}
	p.Leave()
}

// value prints v by its structure.
func (p *printer) value(v bridge.Value, verb rune, a access) {
	suits := true
	switch v.Desc.Kind {
	case reflect.Struct:
		p.fields(v, verb, a)
	case reflect.Slice, reflect.Array:
		p.sequence(v, verb, a, v.Desc.String)
	case reflect.Map:
		p.entries(v, verb, a)
	case reflect.Interface:
		if p.has(goSyntax) {
			p.write(v.Desc.String + "(nil)")
		} else {
			p.write("<nil>")
		}
	case reflect.Pointer, reflect.Chan, reflect.Func, reflect.UnsafePointer:
		suits = p.address(v, verb)
	default:
		suits = p.leaf(v, verb)
	}
	if !suits {
		p.badVerb(v, verb)
	}
}

func (p *printer) badVerb(v bridge.Value, verb rune) {
	p.complain(verb, "")
	p.plain = true
	p.typed(v)
	p.plain = false
	p.write(")")
}

func (p *printer) typed(v bridge.Value) {
	if v.Desc == nil {
		p.write("<nil>")
		return
	}
	p.write(v.Desc.String)
	p.write("=")
	p.operand(v, 'v')
}

// begin opens a composite value, and returns what closes it: nothing if that was all.
func (p *printer) begin(v bridge.Value, typeName, opening, closing string) string {
	if !p.has(goSyntax) {
		p.write(opening)
		return closing
	}
	p.write(typeName)
	if kind := v.Desc.Kind; (kind == reflect.Map || kind == reflect.Slice) && v.IsNil() {
		p.write("(nil)")
		return ""
	}
	p.write("{")
	return "}"
}

func (p *printer) separate(i int) {
	switch {
	case i == 0:
	case p.has(goSyntax):
		p.write(", ")
	default:
		p.write(" ")
	}
}

func (p *printer) fields(v bridge.Value, verb rune, a access) {
	closing := p.begin(v, v.Desc.String, "{", "}")
	first := 0
	if bridge.KeepsOriginal(v.Desc) {
		first = 1
	}
	for i := first; i < len(v.Desc.Fields); i++ {
		field := &v.Desc.Fields[i]
		p.separate(i - first)
		if p.has(fieldNames | goSyntax) {
			p.write(field.Name)
			p.write(":")
		}
		p.part(v.Field(i), verb, a.toField(field))
	}
	p.write(closing)
}

func (p *printer) sequence(v bridge.Value, verb rune, a access, typeName string) {
	list := v.Elements()
	if v.Desc.Elem.Kind == reflect.Uint8 && verb != 'v' && p.text(list.Text(), verb) {
		return
	}
	closing := p.begin(v, typeName, "[", "]")
	for i := range list.Len {
		p.separate(i)
		p.part(list.At(i), verb, a.toElement())
	}
	p.write(closing)
}

func (p *printer) entries(v bridge.Value, verb rune, a access) {
	closing := p.begin(v, v.Desc.String, "map[", "]")
	keys, values := v.Entries()
	for n, i := range p.sorted(keys) {
		p.separate(n)
		p.part(keys.At(i), verb, a.toElement())
		p.write(":")
		p.part(values.At(i), verb, a.toElement())
	}
	p.write(closing)
}

func (p *printer) sorted(keys bridge.List) []int {
	p.Reserve(8 * uint64(keys.Len))
	order := make([]int, keys.Len)
	for i := range order {
		order[i] = i
		// The comparisons follow the map's order, so their steps are estimated.
		if key := keys.At(i); key.Desc.Kind == reflect.String {
			p.Count(len(key.Text()) / 16 * bits.Len(uint(keys.Len)))
		}
	}
	slices.SortFunc(order, func(i, j int) int { return p.compare(keys.At(i), keys.At(j)) })
	return order
}

// compare orders two map keys of one type.
func (p *printer) compare(a, b bridge.Value) int {
	p.Glance()
	switch kind := a.Desc.Kind; {
	case kind == reflect.String:
		return strings.Compare(a.Text(), b.Text())
	case bridge.IsSigned(kind):
		return cmp.Compare(a.Int(), b.Int())
	case bridge.IsFloat(kind):
		return cmp.Compare(a.Float(), b.Float())
	case bridge.IsComplex(kind):
		x, y := a.Complex(), b.Complex()
		return cmp.Or(cmp.Compare(real(x), real(y)), cmp.Compare(imag(x), imag(y)))
	case isComposite(kind) || kind == reflect.Interface:
		return p.compareParts(a, b)
	}
	return cmp.Compare(a.Uint(), b.Uint())
}

// typeRank orders the types in interfaces alike, whichever versions of the program came before.
func typeRank(v bridge.Value) int {
	if v.IsNil() {
		return 0
	}
	held := v.Elem().Desc
	if held.Made != nil {
		return held.ID
	}
	return held.Rank
}

func (p *printer) compareParts(a, b bridge.Value) (order int) {
	p.Descend()
	defer p.Leave()
	switch a.Desc.Kind {
	case reflect.Interface:
		// Go orders unlike types by their addresses, so any fixed order will do.
		if order = cmp.Compare(typeRank(a), typeRank(b)); order == 0 && !a.IsNil() {
			order = p.compare(a.Elem(), b.Elem())
		}
	case reflect.Struct:
		for i := 0; i < len(a.Desc.Fields) && order == 0; i++ {
			order = p.compare(a.Field(i), b.Field(i))
		}
	case reflect.Array:
		for i, x, y := 0, a.Elements(), b.Elements(); i < x.Len && order == 0; i++ {
			order = p.compare(x.At(i), y.At(i))
		}
	}
	return order
}
