// The static data from which package reflect learns about types. The structs that
// it fills are declared in that package's records.src.

package frontend

import (
	"encoding/binary"
	"go/token"
	"go/types"
	"reflect"
	"slices"
	"strings"

	"github.com/runjit/runjit/internal/lang/frontend/gotype"
)

// record is the image of one of reflect's structs.
type record struct {
	*program
	typ   *gotype.Type
	image []byte
}

func (p *program) newRecord(name string) record {
	t := p.types.NewScope(nil, nil).Resolve(objectOf(p.reflection.pkg, name).Type())
	return record{p, t, make([]byte, t.Layout().Size)}
}

// set gives a field its scalars. Those that it has no use for are dropped.
func (r record) set(name string, scalars ...int64) {
	fields := r.typ.Underlying().Fields
	index := slices.IndexFunc(fields, func(member gotype.Field) bool { return member.Name == name })
	for i, part := range fields[index].Type.Layout().Parts {
		putScalar(r.image[r.typ.MemberOffset(index):], part.Scalar, scalars[i])
	}
}

func (r record) setFlag(name string, on bool) {
	if on {
		r.set(name, 1)
	}
}

func (r record) setType(name string, t *gotype.Type) {
	if t != nil {
		r.set(name, int64(r.descs.Of(t).ID))
	}
}

// setList makes a field a string or a slice of count elements.
func (r record) setList(name string, elements []byte, count int) {
	if count > 0 {
		r.set(name, int64(r.readOnly(elements).Addr), int64(count), int64(count))
	}
}

func (r record) setText(name, text string) { r.setList(name, []byte(text), len(text)) }

// visiblePath is the path of a package as Go has it. Some of the library's types
// are declared in an internal package of the same name.
func (p *program) visiblePath(pkg *types.Package) string {
	if known := p.packages[pkg]; known != nil && known.Library && !known.Host {
		return strings.TrimPrefix(pkg.Path(), "internal/")
	}
	return gotype.PackagePath(pkg)
}

// setName gives a field or a method its name, and its package if that is a part of the name.
func (r record) setName(name string, pkg *types.Package) {
	r.setText("name", name)
	if pkg != nil && !token.IsExported(name) {
		r.setText("pkgPath", r.visiblePath(pkg))
	}
}

var chanDirs = [...]reflect.ChanDir{types.SendRecv: reflect.BothDir, types.SendOnly: reflect.SendDir, types.RecvOnly: reflect.RecvDir}

func (p *program) typeRecord(t *gotype.Type) []byte {
	r, u, d, l := p.newRecord("rtype"), t.Underlying(), t.Described(), t.Layout()
	r.set("id", int64(d.ID))
	r.set("kind", int64(u.Basis))
	r.set("size", int64(l.Size))
	r.set("align", int64(d.Align))
	r.set("nativeSize", l.NativeSize)
	r.set("nativeAlign", t.NativeAlignment())
	r.setFlag("direct", t.IsDirect())
	r.setFlag("large", l.Indirect)
	r.setFlag("comparable", t.IsComparable())
	r.setFlag("hasRefs", l.HasRefs)
	r.setFlag("nativeRefs", l.NativeRefs)
	r.setText("text", d.String)
	if t.IsProxy() {
		// Nothing of the host's value shows, least of all that it is a handle.
		r.set("kind", int64(reflect.Struct))
		r.setFlag("proxy", true)
		return r.image
	}
	r.nameType(t)
	r.setType("elem", u.Element)
	r.setType("key", u.Key)
	r.describeParts(t)
	if p.mayNamePointerLater(t) {
		p.descs.Of(t.Pointer())
	}
	return r.image
}

// mayNamePointerLater reports whether *t should be one of the program's own types
// even if no code names it: the next input of a REPL may, and so may the host.
func (p *program) mayNamePointerLater(t *gotype.Type) bool {
	return t.IsHostStruct() || p.growing && t.Basis != reflect.Pointer
}

func (r record) nameType(t *gotype.Type) {
	switch {
	case t.Origin != nil:
		r.setText("name", t.Described().Name)
		if pkg := t.Origin.Obj().Pkg(); pkg != nil {
			r.setText("pkgPath", r.visiblePath(pkg))
		}
	case t.Basis == reflect.UnsafePointer:
		r.setText("name", "Pointer")
		r.setText("pkgPath", "unsafe")
	case t.Basis <= reflect.Complex128 || t.Basis == reflect.String:
		r.setText("name", t.Basis.String())
	}
}

func (r record) describeParts(t *gotype.Type) {
	switch u := t.Underlying(); u.Basis {
	case reflect.Array:
		r.set("length", u.Length)
	case reflect.Chan:
		r.set("dir", int64(chanDirs[u.Dir()]))
	case reflect.Map:
		r.set("slotSize", int64(t.Described().Map.SlotSize))
		r.set("valueOffset", int64(t.Described().Map.ValueOffset))
	case reflect.Func:
		r.setFlag("variadic", u.Variadic)
		r.setList("in", r.typeIDs(u.Params), len(u.Params))
		r.setList("out", r.typeIDs(u.Results), len(u.Results))
		// Then no func type that reflect makes can be converted to one that code calls.
		r.descs.Of(u)
	case reflect.Struct:
		r.describeFields(t)
	}
}

func (p *program) typeIDs(list []*gotype.Type) (image []byte) {
	for _, t := range list {
		image = binary.LittleEndian.AppendUint32(image, uint32(p.descs.Of(t).ID))
	}
	return image
}

func (r record) describeFields(t *gotype.Type) {
	fields, first := t.Described().Fields, 0
	if t.IsHostStruct() {
		r.setFlag("hasHandle", true)
		first = 1
	}
	var image []byte
	for i := first; i < len(fields); i++ {
		member, field := t.Underlying().Fields[i], r.newRecord("fieldRecord")
		field.setName(member.Name, member.Pkg)
		field.setText("tag", fields[i].Tag)
		field.setType("typ", member.Type)
		field.set("offset", int64(fields[i].Offset))
		field.set("nativeOffset", t.NativeFieldOffset(i))
		field.setFlag("embedded", fields[i].Embedded)
		owner := r.packages[member.Pkg]
		field.setFlag("sealed", !fields[i].Exported && owner != nil && owner.Library)
		image = append(image, field.image...)
	}
	r.setList("fields", image, len(fields)-first)
}

// reflectedMethods lists the methods of t in reflect's order: the exported ones come first.
func reflectedMethods(t *gotype.Type) (methods []*gotype.Method, exported int) {
	var hidden []*gotype.Method
	for _, m := range t.MethodSet() {
		switch {
		case strings.Contains(m.Name, "#"): // a REPL has replaced it
		case token.IsExported(m.Name):
			methods = append(methods, m)
		default:
			hidden = append(hidden, m)
		}
	}
	return append(methods, hidden...), len(methods)
}

// methodRecords describes a method set, with no code and no further types.
func (p *program) methodRecords(t *gotype.Type) []byte {
	methods, exported := reflectedMethods(t)
	var image []byte
	for _, m := range methods {
		method := p.newRecord("methodRecord")
		method.setName(m.Name, m.Pkg)
		method.set("key", int64(m.Key()))
		image = append(image, method.image...)
	}
	set := p.newRecord("methodSet")
	set.setList("all", image, len(methods))
	set.set("exported", int64(exported))
	return set.image
}

// methodCode gives the type and the function of each method that reflection shows.
func (p *program) methodCode(t *gotype.Type) (image []byte) {
	methods, exported := reflectedMethods(t)
	if !t.IsInterface() {
		methods = methods[:exported]
	}
	for _, m := range methods {
		code := p.newRecord("codeRecord")
		code.setType("typ", m.Signature())
		p.wake(m.Signature())
		if !t.IsInterface() {
			code.set("function", int64(p.interfaceEntry(t, m).ID))
		}
		image = append(image, code.image...)
	}
	return image
}
