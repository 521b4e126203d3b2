package host_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runjit/runjit/host"
)

type Order struct {
	Customer string
	Total    float64
	Items    int
	Rush     bool
}

type Cents int64

func (c Cents) String() string { return fmt.Sprintf("$%d.%02d", c/100, c%100) }

type Audit struct{ By string }

// Secret is mentioned by Cart but not offered.
type Secret struct{ Label string }

func (*Secret) Reveal() string { return "hidden" }

type Cart struct {
	Audit
	Owner   string `json:"owner"`
	Opened  time.Time
	Secret  *Secret
	Updates chan int
	prices  []Cents
}

type userKey struct{}

func (c *Cart) Add(prices ...Cents)       { c.prices = append(c.prices, prices...) }
func (c *Cart) Claim(ctx context.Context) { c.Owner = ctx.Value(userKey{}).(string) }
func (c *Cart) Watch(chan<- int)          {}
func (c *Cart) String() string            { return fmt.Sprint(len(c.prices), " items") }
func (c Cart) Each(visit func(Cents)) {
	for _, price := range c.prices {
		visit(price)
	}
}

var errNoStock = errors.New("out of stock")

var shop = host.Package("example.com/shop", host.Symbols{
	"Order": host.Type[Order](), "Cart": host.Type[Cart](), "Cents": host.Type[Cents](),
	"NewCart":    func(owner string) *Cart { return &Cart{Owner: owner} },
	"Reserve":    func(n int) (int, error) { return n, errNoStock },
	"Crash":      func() { panic(fs.ErrInvalid) },
	"Describe":   func(s fmt.Stringer) string { return "<" + s.String() + ">" },
	"ErrNoStock": errNoStock,
	"Tax":        0.2, "Dozen": 12, "Name": "shop", "Fee": Cents(150), "Wait": time.Second,
	"Rates": map[string]float64{"eu": 1.1},
})

// output runs top-level statements.
func output(t *testing.T, src string, opts ...host.CompileOption) string {
	t.Helper()
	var out strings.Builder
	require.NoError(t, start(t, compile(t, src, opts...), host.Stdout(&out)).Run(t.Context()))
	return out.String()
}

func TestPackageSymbols(t *testing.T) {
	const src = `
fmt.Println(shop.Tax*shop.Dozen, shop.Name, shop.Fee, shop.Wait, shop.Rates)
cart := shop.NewCart("ann")
cart.Add(100, shop.Fee)
cart.By = "bob"
var sum shop.Cents
cart.Each(func(c shop.Cents) { sum += c })
fmt.Println(cart.Owner, cart.Audit.By, sum, shop.Describe(cart))
n, err := shop.Reserve(3)
fmt.Println(n, err, err == shop.ErrNoStock, errors.Is(fmt.Errorf("x: %w", err), shop.ErrNoStock))
fmt.Printf("%+v %[1]T\n", shop.Order{Customer: "c", Items: 2})
`
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		assert.Equal(t, "2.4 shop $1.50 1s map[eu:1.1]\nann bob $2.50 <2 items>\n3 out of stock true true\n"+
			"{Customer:c Total:0 Items:2 Rush:false} shop.Order\n", output(t, src, shop, config))
	})
}

func TestPointerKeepsItsIdentity(t *testing.T) {
	in := start(t, compile(t, `func Fill(c *shop.Cart) *shop.Cart { c.Add(5); c.Claim(); c.By = c.Owner + "!"; return c }
func Rush(o *shop.Order) { o.Rush = true }`, shop))
	fill, err := host.Func1[*Cart, *Cart](in, "Fill")
	require.NoError(t, err)
	cart := &Cart{prices: []Cents{1}}
	assert.Same(t, cart, must(fill(context.WithValue(t.Context(), userKey{}, "eve"), cart)))
	assert.Equal(t, &Cart{Audit: Audit{"eve!"}, Owner: "eve", prices: []Cents{1, 5}}, cart)

	typed, dynamic := &Order{}, &Order{}
	get1[none](t, in, "Rush", typed)
	must(in.Call(t.Context(), "Rush", dynamic))
	assert.True(t, typed.Rush && dynamic.Rush)
}

func TestScriptSeesOnlyWhatIsOffered(t *testing.T) {
	compile(t, "func F(c shop.Cart) string { return c.Secret.Label }", shop)
	for _, use := range []string{"c.Secret.Reveal", "c.prices", "c.handle", "c.Updates", "c.Watch"} {
		_, err := host.Compile("test.src", []byte("func F(c shop.Cart) { _ = "+use+" }"), shop)
		assert.ErrorContains(t, err, use+" undefined")
	}
}

func TestPackagesShareTypes(t *testing.T) {
	bank := host.Package("bank", host.Symbols{"Money": host.Type[Cents](), "Double": func(c Cents) Cents { return 2 * c }})
	assert.Equal(t, "$3.00\n", output(t, "var m bank.Money = bank.Double(shop.Fee)\nfmt.Println(m)", shop, bank))
}

func TestHostPanicIsAnError(t *testing.T) {
	crash := host.Package("fast", host.Symbols{"Divide": host.Wrap2(func(a, b int) int { return a / b })})
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		in := start(t, compile(t, "func Crash(int) { shop.Crash() }\nfunc Divide(b int) int { return fast.Divide(6, b) }", shop, crash, config))
		_, err := call1[none](t, in, "Crash", 0)
		assert.ErrorIs(t, err, fs.ErrInvalid)
		_, err = call1[int](t, in, "Divide", 0)
		assert.EqualError(t, err, "panic: runtime error: integer divide by zero")
		assert.Equal(t, 3, get1[int](t, in, "Divide", 2))
	})
}

func TestWrappers(t *testing.T) {
	var seen []any
	note := func(args ...any) { seen = append(seen, args...) }
	fast := host.Package("fast", host.Symbols{
		"R0": host.Wrap0(func() int8 { return -3 }),
		"R1": host.Wrap1(func(x uint16) uint16 { return ^x }),
		"R2": host.Wrap2(func(a float32, b int16) float32 { return a * float32(b) }),
		"R3": host.Wrap3(func(a, b bool, c Cents) bool { return a && !b && c < 0 }),
		"R4": host.Wrap4(func(a uint64, b int32, c uint8, d float64) float64 { return float64(a) + float64(b) + float64(c) + d }),
		"V0": host.WrapVoid0(func() { note(0) }),
		"V1": host.WrapVoid1(func(a int8) { note(a) }),
		"V2": host.WrapVoid2(func(a, b int) { note(a, b) }),
		"V3": host.WrapVoid3(func(a, b, c int) { note(a, b, c) }),
		"V4": host.WrapVoid4(func(a, b, c, d int) { note(a, b, c, d) }),
	})
	const src = `fmt.Println(int(fast.R0()), int(fast.R1(1)), fast.R2(1.5, -2), fast.R3(true, false, -1), fast.R4(1, -2, 200, 0.5))
fast.V0(); fast.V1(-1); fast.V2(2, 3); fast.V3(4, 5, 6); fast.V4(7, 8, 9, 10)`
	eachConfig(t, func(t *testing.T, config host.CompileOption) {
		seen = nil
		assert.Equal(t, "-3 65534 -3 true 199.5\n", output(t, src, fast, config))
		assert.Equal(t, []any{0, int8(-1), 2, 3, 4, 5, 6, 7, 8, 9, 10}, seen)
	})
}

func TestBadSymbols(t *testing.T) {
	for want, opts := range map[string][]host.CompileOption{
		"the library has a package":      {host.Package("fmt", nil)},
		"could not import that path":     {host.Package("my-shop", nil)},
		"is given twice":                 {shop, shop},
		"must be an exported identifier": {host.Package("p", host.Symbols{"rate": 1})},
		"p.F is nil":                     {host.Package("p", host.Symbols{"F": (func())(nil)})},
		"p.G is nil":                     {host.Package("p", host.Symbols{"G": host.WrapVoid0(nil)})},
		"chan int cannot pass":           {host.Package("p", host.Symbols{"F": func([]chan int) {}})},
	} {
		_, err := host.Compile("test.src", nil, opts...)
		assert.ErrorContains(t, err, want)
	}
}

func TestHotRuleDoesNotAllocate(t *testing.T) {
	const src = `func Price(o shop.Order) (float64, error) {
	if o.Customer == "gold" && !o.Rush { return o.Total * 0.5, nil }
	return o.Total + float64(o.Items), nil
}`
	for name, config := range configs {
		program, ctx := compile(t, src, shop, host.Configure(config)), t.Context()
		pool := program.NewPool()
		defer pool.Close()
		for _, target := range []host.Target{start(t, program), pool} {
			price := must(host.Func1[Order, float64](target, "Price"))
			total := 0.0
			rule := func() { total += must(price(ctx, Order{Customer: "gold", Total: 2})) }
			for range 10 {
				rule()
			}
			assert.Zero(t, testing.AllocsPerRun(100, rule), name)
			assert.Equal(t, 111.0, total)
		}
	}
}
