package embedding

import (
	"context"
	"reflect"

	"github.com/d5/tengo/v2"
	"github.com/dop251/goja"
	"github.com/goplus/ixgo"
	"github.com/traefik/yaegi/interp"
	lua "github.com/yuin/gopher-lua"

	"github.com/runjit/runjit/host"
)

// Order is the argument of the rule that every engine runs.
type Order struct {
	Tier     string
	Price    float64
	Quantity int
	Rush     bool
}

func price(o Order) float64 {
	total := o.Price * float64(o.Quantity)
	if o.Tier == "gold" {
		total *= 0.75
	}
	if o.Rush {
		total += 5
	}
	return total
}

const (
	goRule = `package main

import "shop"

func Price(o shop.Order) float64 {
	total := o.Price * float64(o.Quantity)
	if o.Tier == "gold" {
		total *= 0.75
	}
	if o.Rush {
		total += 5
	}
	return total
}

func main() {}
`
	luaRule = `function Price(o)
	local total = o.Price * o.Quantity
	if o.Tier == "gold" then total = total * 0.75 end
	if o.Rush then total = total + 5 end
	return total
end`
	jsRule = `function Price(o) {
	let total = o.Price * o.Quantity
	if (o.Tier === "gold") total *= 0.75
	if (o.Rush) total += 5
	return total
}`
	tengoRule = `total := o.Price * o.Quantity
if o.Tier == "gold" { total *= 0.75 }
if o.Rush { total += 5 }`
)

// rule is a running instance of an engine.
type rule struct {
	price func(Order) float64
	close func()
}

// engine does in compile what its instances can share, and the rest in what
// that returns. Each is driven in the fastest way that its API offers.
type engine struct {
	name    string
	compile func() (instantiate func() rule)
}

var engines = []engine{
	{"runjit", compileRunjit},
	{"yaegi", compileYaegi},
	{"ixgo", compileIxgo},
	{"gopher-lua", compileLua},
	{"goja", compileGoja},
	{"tengo", compileTengo},
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func nothing() {}

func runjitProgram() *host.Program {
	return must(host.Compile("rule.src", []byte(goRule), host.Package("shop", host.Symbols{"Order": host.Type[Order]()})))
}

func compileRunjit() func() rule {
	program, ctx := runjitProgram(), context.Background()
	return func() rule {
		instance := must(program.NewInstance(ctx))
		price := must(host.Func1[Order, float64](instance, "Price"))
		return rule{func(o Order) float64 { return must(price(ctx, o)) }, func() { instance.Close() }}
	}
}

// A yaegi interpreter owns its code, so each instance compiles. It has no library here.
func compileYaegi() func() rule {
	return func() rule {
		i := interp.New(interp.Options{})
		check(i.Use(interp.Exports{"shop/shop": {"Order": reflect.ValueOf((*Order)(nil))}}))
		must(i.Eval(goRule))
		return rule{must(i.Eval("Price")).Interface().(func(Order) float64), nothing}
	}
}

func init() {
	ixgo.RegisterPackage(&ixgo.Package{
		Name: "shop", Path: "shop",
		NamedTypes: map[string]reflect.Type{}, AliasTypes: map[string]reflect.Type{"Order": reflect.TypeFor[Order]()},
	})
}

func compileIxgo() func() rule {
	ctx := ixgo.NewContext(ixgo.SupportMultipleInterp)
	pkg := must(ctx.LoadFile("rule.go", goRule))
	return func() rule {
		i := must(ctx.NewInterp(pkg))
		check(i.RunInit())
		price, _ := i.GetFunc("Price")
		return rule{price.(func(Order) float64), i.UnsafeRelease}
	}
}

func compileLua() func() rule {
	parser := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer parser.Close()
	code := must(parser.LoadString(luaRule)).Proto
	return func() rule {
		state := lua.NewState(lua.Options{SkipOpenLibs: true})
		check(state.CallByParam(lua.P{Fn: state.NewFunctionFromProto(code), Protect: true}))
		call := lua.P{Fn: state.GetGlobal("Price"), NRet: 1, Protect: true}
		table := state.CreateTable(0, 4)
		return rule{func(o Order) float64 {
			table.RawSetString("Tier", lua.LString(o.Tier))
			table.RawSetString("Price", lua.LNumber(o.Price))
			table.RawSetString("Quantity", lua.LNumber(o.Quantity))
			table.RawSetString("Rush", lua.LBool(o.Rush))
			check(state.CallByParam(call, table))
			defer state.Pop(1)
			return float64(state.ToNumber(-1))
		}, state.Close}
	}
}

func compileGoja() func() rule {
	code := goja.MustCompile("rule.js", jsRule, true)
	return func() rule {
		vm := goja.New()
		must(vm.RunProgram(code))
		price, _ := goja.AssertFunction(vm.Get("Price"))
		return rule{func(o Order) float64 { return must(price(goja.Undefined(), vm.ToValue(&o))).ToFloat() }, nothing}
	}
}

// Go cannot call a tengo function, so the rule is the whole script.
func compileTengo() func() rule {
	script := tengo.NewScript([]byte(tengoRule))
	check(script.Add("o", nil))
	code := must(script.Compile())
	return func() rule {
		own := code.Clone()
		return rule{func(o Order) float64 {
			check(own.Set("o", map[string]any{"Tier": o.Tier, "Price": o.Price, "Quantity": o.Quantity, "Rush": o.Rush}))
			check(own.Run())
			return own.Get("total").Float()
		}, nothing}
	}
}
