// Package frontend lowers checked Go source to the IR.
//
// It does all that is particular to Go. Generics are monomorphized; closures
// become objects; strings, slices, interfaces and small structs become
// scalars; every check becomes an operation. Maps, channels, append and the
// like become calls to the prelude, package runtime of the library. Only code
// that the script can reach is lowered.
package frontend

import (
	"fmt"
	"go/token"
	"go/types"
	"slices"
	"strconv"

	"github.com/runjit/runjit/internal/graph"
	"github.com/runjit/runjit/internal/lang/frontend/gotype"
	"github.com/runjit/runjit/internal/lang/frontend/source"
	"github.com/runjit/runjit/internal/meter"
)

// Limits on what a program may expand to. All but maxStatic grow with its source.
const (
	maxFuncs         = 100_000
	maxValues        = 8_000_000
	maxStatic        = 3 << 30
	maxDispatchBytes = 64 << 20 // bytes in all dispatch tables
)

const (
	// The checker is that of the toolchain that built runjit, which may know more.
	newerSyntax   = gotype.Refusal("this syntax is newer than the Go that runjit knows")
	tooManyFuncs  = gotype.Refusal("the program has too many functions")
	tooManyValues = gotype.Refusal("the program is too large")
)

// program is the state of lowering a whole program. See also checkpoint, and fitsTemplate.
type program struct {
	types    *gotype.Table
	descs    *gotype.Descriptors
	module   *graph.Module
	runtime  *source.Package
	packages map[*types.Package]*source.Package
	// ordered lists the packages, each after its imports.
	ordered []*source.Package

	instances    map[instanceKey]*instance
	wrappers     map[wrapperKey]*graph.Func
	globals      map[*types.Var]*global
	initializers map[*types.Initializer]*graph.Func
	data         map[string]*graph.Global
	names        map[string]int
	// preludeObjects holds the answers of preludeObject.
	preludeObjects map[string]types.Object
	// chains holds the answers of mayChain.
	chains map[*gotype.Type]bool

	// hosts are the host's packages, imported or not, and library opens a standard one.
	hosts   []*source.Package
	library func(path string) (*source.Package, error)
	// access is nil unless the host may pass values, and sharing unless it has objects.
	access  *access
	sharing *sharing
	// crossings holds what crosses has seen, and results the types that exported functions return.
	crossings map[crossing]bool
	results   map[*gotype.Type]bool
	arguments []*gotype.Type

	// awake is nil unless types may be dormant.
	awake map[*gotype.Type]bool
	// active and dormant then divide the described types between them, as activeAmong last saw those.
	active, dormant []*gotype.Type

	tables     []*dispatchTable
	tableByKey map[tableKey]*dispatchTable
	reflection reflection
	// panicsWithNil is source.Program.PanicsWithNil.
	panicsWithNil bool
	// growing is set in a Growing program.
	growing   bool
	interrupt source.Interrupt

	// uninitialized holds, by package, the library's initializers that have not run.
	uninitialized map[*source.Package][]*types.Initializer
	unordered     []unorderedInit

	forecast forecast
	casts    casts
	// deferrals are the functions that defer, until markTraced has seen them.
	deferrals []deferral
	// actions are the functions that a goroutine may start with, until copyResumable has seen them.
	actions []*graph.Func

	// templates is nil unless library functions are linked from them, through importer,
	// and share inlinable. Recording is nil unless this is a scratch program, which makes one.
	templates *templateSet
	importer  *gotype.Importer
	inlinable map[*graph.Func]*graph.Func
	recording *recording

	// finisher is nil unless functions are packed while others are still being lowered, and handover once none are.
	packed   bool
	finisher *finisher
	handover *handover

	scratch scratch
	locator locator

	queue  []task
	ahead  source.Ahead
	values int
	// userPos is the latest place in the user's source that led to the current work.
	userPos token.Position
}

type task struct {
	userPos token.Position
	run     func()
}

// Options change how a program is lowered.
type Options struct {
	// MainOnly promises that the host only runs main, and so passes no values.
	MainOnly bool
	// Metered makes the module count its steps.
	Metered bool
	// Packed gives the functions a recipe in place of their blocks.
	Packed bool
	// Templates, if not nil, shares the library's code with other programs, unless MainOnly
	// is set. It implies Packed.
	Templates *Templates
	// Versioned prepares the module for later versions of the program. Earlier, if not nil,
	// is the last one, whose IDs and addresses it keeps.
	Versioned bool
	Earlier   *graph.Module
	// Interrupt ends the work, with source.ErrInterrupted.
	Interrupt source.Interrupt
}

// Lower turns a checked program into a module in variable form.
func Lower(src *source.Program) (*graph.Module, error) { return Options{}.Lower(src) }

// Lower is the package's Lower, with options.
func (o Options) Lower(src *source.Program) (*graph.Module, error) {
	p := newProgram()
	p.interrupt, p.module.Metered = o.Interrupt, o.Metered
	if !o.MainOnly {
		p.access, p.crossings, p.results = newAccess(), map[crossing]bool{}, map[*gotype.Type]bool{}
	}
	if !o.MainOnly && o.Templates != nil {
		p.templates, p.importer = o.Templates.open(), p.types.NewImporter()
		p.inlinable = map[*graph.Func]*graph.Func{}
	}
	p.packed = o.Packed || p.templates != nil
	if o.Versioned {
		p.module.Succeed(o.Earlier)
		defer p.module.Settle()
	}
	if err := p.lower(src); err != nil {
		return nil, err
	}
	return p.module, nil
}

func (p *program) lower(src *source.Program) (err error) {
	defer func() { err = src.Explain(err) }()
	defer p.report(&err)
	p.module.Init = p.add(src)
	p.module.Main = p.module.Exports["main"].Func
	p.renameShadowed()
	if p.packed {
		p.shrinkRest()
	}
	return nil
}

func newProgram() *program {
	p := &program{
		module:         graph.NewModule(),
		packages:       map[*types.Package]*source.Package{},
		instances:      map[instanceKey]*instance{},
		wrappers:       map[wrapperKey]*graph.Func{},
		globals:        map[*types.Var]*global{},
		initializers:   map[*types.Initializer]*graph.Func{},
		uninitialized:  map[*source.Package][]*types.Initializer{},
		forecast:       newForecast(),
		data:           map[string]*graph.Global{},
		names:          map[string]int{},
		preludeObjects: map[string]types.Object{},
		chains:         map[*gotype.Type]bool{},
		tableByKey:     map[tableKey]*dispatchTable{},
	}
	p.types = gotype.NewTable(p.module)
	p.descs = gotype.NewDescriptors(p.types, descriptorCode{p})
	return p
}

// expectMuch spares the empty maps of a program with dependencies most of their growing.
func (p *program) expectMuch() {
	const funcs = 800
	p.instances, p.names = make(map[instanceKey]*instance, funcs), make(map[string]int, 2*funcs)
	p.types.Reserve(2 * funcs)
}

// report turns a panic into an error, so that no script crashes its host.
func (p *program) report(err *error) {
	cause := recover()
	refusal, refused := cause.(gotype.Refusal)
	faults, isFaulty := cause.(source.ErrorList)
	switch {
	case cause == nil:
	case cause == source.ErrInterrupted:
		*err = source.ErrInterrupted
	case isFaulty:
		*err = faults
	case refused:
		*err = source.ErrorList{{Pos: p.userPos, Msg: string(refusal)}}
	default:
		*err = source.ErrorList{{Pos: p.userPos, Msg: fmt.Sprint("internal error while lowering: ", cause)}}
	}
}

// add lowers what main needs, and returns the function that initializes it.
func (p *program) add(src *source.Program) *graph.Func {
	main := src.Main
	p.types.Scale = max(p.types.Scale, src.Scale())
	p.runtime, p.hosts, p.library = src.Runtime, src.Hosts, src.Open
	p.panicsWithNil = src.PanicsWithNil
	fresh := p.register(p.runtime, nil)
	fresh = p.register(main, fresh)
	if slices.ContainsFunc(fresh, (*source.Package).HasLateBodies) && len(p.instances) == 0 {
		p.expectMuch()
	}
	p.reflection.mayMakeTypes = p.growing || slices.ContainsFunc(fresh, isReflect)
	p.module.PlainAddresses = p.module.PlainAddresses || slices.ContainsFunc(fresh, seesAddresses)
	if p.access == nil && !p.growing && len(p.hosts) == 0 {
		p.awake = map[*gotype.Type]bool{}
	}
	p.userPos = main.Fset.Position(main.Files[0].Pos())
	return p.lowerReachable(func() []*graph.Func {
		if objects := p.hostTypes(source.SharedTypes); len(objects) > 0 && p.access != nil {
			p.sharing = newSharing(objects)
		}
		isChangedWhole := p.sharing != nil || p.module.Metered
		if p.packed && !isChangedWhole && p.templates == nil {
			p.finisher = newFinisher()
			p.handover = &handover{finisher: p.finisher, held: map[*graph.Func]bool{}}
		}
		userInits := p.packageInits(fresh)
		p.export(main)
		p.exportPluginEntries()
		return userInits
	})
}

// lowerReachable lowers what start asks for, and all that this reaches. It returns
// a function that initializes the library's part of that, and then runs userInits.
func (p *program) lowerReachable(start func() (userInits []*graph.Func)) *graph.Func {
	defer p.ahead.Stop()
	firstFunc := 1
	if p.growing {
		firstFunc = len(p.module.Funcs)
	}
	userInits := start()
	if p.handover != nil {
		defer p.handover.stop() //nolint:errcheck // wait reports it, unless lowering has failed too
	}
	p.complete()
	if p.handover != nil {
		p.handover.wait()
		p.handover = nil
	}
	p.orderInits()
	if p.sharing != nil {
		p.settleBarriers()
	}
	p.settleCasts(firstFunc)
	if p.access != nil {
		p.settleSketches()
		p.noteReflection()
		p.describeUse(p.arguments)
		p.describeRecords()
	}
	p.placeTables()
	p.markTraced(firstFunc)
	p.copyResumable(firstFunc)
	p.keepForDrafts(inlineShortCalls(p.module, firstFunc, p.interrupt))
	init := p.programInit(userInits)
	if p.module.Metered {
		meter.Funcs(p.module.Funcs[firstFunc:])
	}
	return init
}

// register indexes pkg and its imports, and lists the new ones after fresh.
func (p *program) register(pkg *source.Package, fresh []*source.Package) []*source.Package {
	if p.packages[pkg.Types] != nil {
		return fresh
	}
	p.packages[pkg.Types] = pkg
	for _, imported := range pkg.Imports {
		fresh = p.register(imported, fresh)
	}
	p.ordered = append(p.ordered, pkg)
	return append(fresh, pkg)
}

// export lets the host reach every function and variable of pkg.
func (p *program) export(pkg *source.Package) {
	for _, obj := range pkg.Declared() {
		name := obj.Name()
		p.userPos = pkg.Fset.Position(obj.Pos())
		switch obj := obj.(type) {
		case *types.Func:
			if obj.Signature().TypeParams().Len() == 0 {
				fn := p.instanceOf(obj, nil)
				p.module.Exports[name] = graph.Export{Func: p.irOf(fn), Desc: p.descs.OfSignature(fn.sig)}
				p.exportSignature(fn.sig)
			}
		case *types.Var:
			g := p.globalOf(obj)
			p.module.Exports[name] = graph.Export{Global: g.data, Desc: p.descs.Of(g.typ)}
			p.crosses(g.typ, inward)
			p.crosses(g.typ, outward)
			p.access.leave(g.typ)
		}
	}
}

func (p *program) exportSignature(sig *gotype.Type) {
	if p.access == nil {
		return
	}
	p.crosses(sig, outward)
	p.access.leave(sig.Results...)
	p.arguments = append(p.arguments, sig.Params...)
	for _, result := range sig.Results {
		p.results[result] = true
	}
}

func (p *program) later(run func()) { p.queue = append(p.queue, task{p.userPos, run}) }

// complete works until nothing new is reachable: code brings in types, and
// types bring in the methods that interfaces may call.
func (p *program) complete() {
	for len(p.queue) > 0 {
		for i := 0; i < len(p.queue); i++ {
			p.userPos = p.queue[i].userPos
			p.interrupt.Check()
			p.queue[i].run()
			p.queue[i].run = nil
			p.scratch.rewind()
			p.handover.afterTask()
		}
		p.queue = p.queue[:0]
		described := p.descs.Described()
		if 4*len(p.tables)*len(described) > p.types.Scale*maxDispatchBytes {
			panic(gotype.Refusal("the program has too many types and interface methods"))
		}
		if p.reflection.mayMakeTypes && len(p.module.Descs) > graph.RowMask {
			panic(gotype.Refusal("the program has too many types to import reflect"))
		}
		p.descs.FillMethods()
		active := p.activeAmong(described)
		for _, table := range p.tables {
			p.extend(table, described, active)
		}
	}
}

func (p *program) placeTables() {
	for _, table := range p.tables {
		if table.global.Addr == 0 {
			table.global.Size = uint32(len(table.global.Init))
			if p.growing {
				table.global.Size = 4 * growthTypes
			}
			if table.key.everyType {
				table.global.Size += 4
				p.fillVacancies(table)
			}
			p.placeGlobal(table.global)
		}
	}
}

func (p *program) placeGlobal(g *graph.Global) *graph.Global {
	if p.module.StaticEnd+uint64(g.Size) > maxStatic {
		panic(gotype.Refusal("the program's globals are too large"))
	}
	return p.module.Place(g)
}

// uniqueName tells apart functions and globals that Go would name alike.
func (p *program) uniqueName(name string) string {
	known := len(p.names)
	if p.names[name]++; len(p.names) > known {
		return name
	}
	return name + "#" + strconv.Itoa(p.names[name])
}
