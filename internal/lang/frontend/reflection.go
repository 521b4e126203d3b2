// Package reflect is script Go. It learns about types from dispatch tables, one for
// each aspect: the record of a type, its methods, their code, and so on. A table is
// made when code first reads it, so a program has only the aspects that it reaches.
//
// This file lowers the functions of that package that are marked //runjit:intrinsic.

package frontend

import (
	"fmt"
	"go/ast"
	"go/types"
	"hash/crc32"
	"reflect"
	"slices"
	"strconv"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
	"github.com/runjit/runjit/internal/lang/frontend/source"
)

// reflection is what a program that imports reflect keeps about it.
type reflection struct {
	// pkg is set once an intrinsic of the package has been lowered.
	pkg *source.Package
	// mayMakeTypes is set if a type ID may have more to it than a row of the tables.
	mayMakeTypes bool
}

func isReflect(pkg *source.Package) bool {
	return pkg.Library && !pkg.Host && pkg.Types.Path() == "reflect"
}

// seesAddresses reports whether a package, not the library's, imports reflect or unsafe.
func seesAddresses(pkg *source.Package) bool {
	importsUnsafe := func(file *ast.File) bool {
		return slices.ContainsFunc(file.Imports, func(spec *ast.ImportSpec) bool { return spec.Path.Value == `"unsafe"` })
	}
	return !pkg.Library && (slices.ContainsFunc(pkg.Imports, isReflect) || slices.ContainsFunc(pkg.Files, importsUnsafe))
}

func (f *function) reflectIntrinsic(fn *instance, args []value) []value {
	f.reflection.pkg = fn.Pkg
	flat := f.flatten(args)
	if len(fn.sig.Results) == 0 {
		f.reflectStatement(fn.obj.Name(), args, flat)
		return nil
	}
	return []value{{typ: fn.sig.Results[0], parts: f.reflectValue(fn, flat)}}
}

func (f *function) reflectValue(fn *instance, args []*graph.Value) []*graph.Value {
	p := f.program
	switch name := fn.obj.Name(); name {
	case "peek":
		return f.loadUntyped(args[0], fn.sig.Results[0]).parts
	case "pack":
		return args
	case "idOf":
		return []*graph.Value{f.typeID(fn.scope.OuterArgs[0])}
	case "hasShadows":
		return f.boolConst(f.sharing != nil).parts
	case "typeRecord":
		return f.recordAt(name, args[0], p.typeRecord)
	case "methodRecords":
		return f.recordAt(name, args[0], p.methodRecords)
	case "methodCode":
		return f.recordAt(name, args[0], p.methodCode)
	case "stubOf":
		return []*graph.Value{f.lookup(tableKey{name: "reflect.stub"}, args[0], p.stubID)}
	case "allocateStructs":
		return f.allocateBy(name, args, func(t *gotype.Type) *graph.Layout {
			if t.Kind() != reflect.Struct || !t.Layout().HasRefs {
				return nil
			}
			return t.HeapLayout()
		})
	case "allocateGroups":
		return f.allocateBy(name, args, func(t *gotype.Type) *graph.Layout {
			if t.Kind() != reflect.Map {
				return nil
			}
			return t.Described().Map.Group
		})
	}
	panic("unknown intrinsic reflect." + fn.obj.Name())
}

func (f *function) reflectStatement(name string, args []value, flat []*graph.Value) {
	switch name {
	case "poke":
		f.storeUntyped(flat[0], args[1])
	case "copyBytes":
		f.Emit(graph.OpCopy, graph.Void, graph.Attrs{}, flat...)
	case "zeroBytes":
		f.Emit(graph.OpFill, graph.Void, graph.Attrs{}, flat[0], f.Const(graph.I32, 0), flat[1])
	case "invoke":
		invoker := f.lookup(tableKey{name: "reflect.invoke"}, flat[0], f.invokerID)
		f.callIndirect(invoker, &invokerSignature, flat[1:])
	case "offerTypes":
		f.module.MadeTypes = f.globalOf(f.preludeObject("madeDescs").(*types.Var)).data
		f.module.Words = f.types.Basic(reflect.UnsafePointer).HeapLayout()
	case "offerMaps":
		for _, helper := range []string{graph.MakeMap, graph.PutInMap, graph.MapEntries} {
			f.module.Helpers[helper] = f.irOf(f.reflectFunc(helper[len("reflect."):]))
		}
	default:
		panic("unknown intrinsic reflect." + name)
	}
}

func (p *program) reflectFunc(name string) *instance {
	return p.instanceOf(objectOf(p.reflection.pkg, name).(*types.Func), nil)
}

// loadUntyped reads a small value from memory of any type.
func (f *function) loadUntyped(address *graph.Value, t *gotype.Type) value {
	x := value{typ: t}
	for _, part := range t.Layout().Parts {
		x.parts = append(x.parts, f.Load(address, part.Scalar, graph.Alias{}))
	}
	return x
}

// storeUntyped writes a small value to memory of any type.
func (f *function) storeUntyped(address *graph.Value, x value) {
	for i, part := range x.typ.Layout().Parts {
		f.Store(address, part.Scalar, graph.Alias{}, x.parts[i])
	}
}

// recordAt gives a pointer to the static data that image makes for a type.
func (f *function) recordAt(name string, typeID *graph.Value, image func(*gotype.Type) []byte) []*graph.Value {
	p := f.program
	key := tableKey{name: "reflect." + name, everyType: true, evenDormant: name != "methodCode"}
	address := f.lookup(key, typeID, func(t *gotype.Type) int {
		return int(p.readOnly(image(t)).Addr)
	})
	return []*graph.Value{f.Convert(graph.OpBitcast, graph.Ref, address)}
}

var allocatorSignature = graph.Signature{Params: []graph.Type{graph.I64}, Results: []graph.Type{graph.Ref}}

// allocateBy makes args[1] objects, of the layout that goes with the type ID args[0].
func (f *function) allocateBy(name string, args []*graph.Value, layoutOf func(*gotype.Type) *graph.Layout) []*graph.Value {
	p := f.program
	allocator := f.lookup(tableKey{name: "reflect." + name}, args[0], func(t *gotype.Type) int {
		layout := layoutOf(t)
		if layout == nil {
			return 0
		}
		// The name outlasts an edit, which the layout's ID does not.
		name := fmt.Sprintf("reflect.allocate%d-%x", layout.Size, crc32.ChecksumIEEE(layout.Refs))
		return p.wrapper(wrapperKey{purpose: "allocate" + strconv.Itoa(layout.ID)}, name, allocatorSignature, func(w *function) {
			w.finish([]*graph.Value{w.Emit(graph.OpAllocArray, graph.Ref, graph.Attrs{Layout: layout}, w.ir.Entry().Params[0])})
		}).ID
	})
	return f.callIndirect(allocator, &allocatorSignature, args[1:])
}

// row gives the index of a type in the dispatch tables.
func (f *function) row(typeID *graph.Value) *graph.Value {
	if !f.reflection.mayMakeTypes {
		return typeID
	}
	return f.OpConst(graph.OpAnd, typeID, graph.RowMask)
}

// delegateMade returns from f with what a function of the prelude says of its
// arguments, if the first is the ID of a type that reflect has made.
func (f *function) delegateMade(name string) {
	if params := f.ir.Entry().Params; f.reflection.mayMakeTypes {
		f.unless(f.OpConst(graph.OpLeU, params[0], graph.RowMask), func() {
			f.ret(f.Call(f.irOf(f.prelude(name)), params...))
		})
	}
}

// noteReflection notes what reflection can do with any type that it can see: name
// each of its parts, write it, and give the program its address.
func (p *program) noteReflection() {
	if p.reflection.pkg == nil || p.access == nil {
		return
	}
	expose := func(s site, t *gotype.Type) {
		p.access.name(s)
		p.access.write(s)
		p.access.alias(s, pointeeSite(t))
	}
	// Reflection starts from an interface, or from the results of a function in one.
	reach(p.access.leaving, func(t *gotype.Type) []*gotype.Type {
		u := t.Underlying()
		p.access.convert(t)
		for i, member := range u.Fields {
			expose(fieldSite(t, i), member.Type)
		}
		switch u.Basis {
		case reflect.Array:
			p.access.alias(elementSite(u.Element), pointeeSite(t))
			expose(elementSite(u.Element), u.Element)
		case reflect.Slice:
			expose(elementSite(u.Element), u.Element)
		}
		return partsOf(t)
	})
}

// refuseUnsafeConversion keeps code that may not import unsafe from giving a type to
// an unsafe.Pointer, which it can get from reflect.
func (f *function) refuseUnsafeConversion(from, to *gotype.Type) {
	isUnsafe := from.Kind() == reflect.UnsafePointer && to.IsPointer() || to.Kind() == reflect.UnsafePointer && from.Kind() != to.Kind()
	if isUnsafe && !f.pkg.Library && !f.pkg.Allowed.Has(source.AllowUnsafe) {
		panic(gotype.Refusal("converting an unsafe.Pointer would break the memory safety of scripts; a host allows it with host.AllowUnsafe"))
	}
}

// refuseUnsafeReflection keeps the functions of reflect that give any memory any
// type from code that may not import unsafe.
func (f *function) refuseUnsafeReflection(name *ast.Ident) {
	if f.pkg.Allowed.Has(source.AllowUnsafe) {
		return
	}
	if fn, ok := f.info.Use(name).(*types.Func); ok && isReflect(f.packages[fn.Pkg()]) {
		f.at(name.Pos())
		panic(gotype.Refusal("reflect." + name.Name + " would break the memory safety of scripts; a host allows it with host.AllowUnsafe"))
	}
}
