package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/scanner"

	"github.com/runjit/runjit/ir"
)

var (
	sums       = map[rune]string{'+': "fadd", '-': "fsub"}
	products   = map[rune]string{'*': "fmul", '/': "fdiv"}
	operations = map[string]string{"sqrt": "fsqrt", "abs": "fabs"}
)

// parser emits IR as it reads:
//
//	sum     = product {("+" | "-") product}
//	product = power {("*" | "/") power}
//	power   = "-" power | operand ["^" power]
//	operand = number | "x" | "pi" | [name] "(" sum ")"
type parser struct {
	scanner.Scanner
	token   rune
	f       *ir.Func
	externs map[string]*ir.Func
	pow     *ir.Func
	err     error
}

// compileFormula adds the formula to module, as a function of x.
func compileFormula(module *ir.Module, text string) (*ir.Func, error) {
	one, two := []ir.Type{ir.F64}, []ir.Type{ir.F64, ir.F64}
	p := &parser{f: module.Func("F", one, one), pow: module.Extern("lib.Pow", two, one), externs: map[string]*ir.Func{}}
	for _, name := range []string{"Sin", "Cos", "Exp", "Log"} {
		p.externs[strings.ToLower(name)] = module.Extern("lib."+name, one, one)
	}
	p.Init(strings.NewReader(text))
	p.Error = func(_ *scanner.Scanner, message string) { p.fail(message) }
	p.next()
	p.f.Return(p.sum())
	p.expect(scanner.EOF)
	return p.f, p.err
}

func (p *parser) next() { p.token = p.Scan() }

// fail keeps the first error. The builder tolerates what is emitted after it.
func (p *parser) fail(message string) ir.Value {
	if p.err == nil {
		p.err = fmt.Errorf("column %d: %s", max(p.Column, 1), message)
	}
	return ir.Value{}
}

func (p *parser) accept(token rune) bool {
	found := p.token == token
	if found {
		p.next()
	}
	return found
}

func (p *parser) expect(token rune) {
	if !p.accept(token) {
		p.fail("expected " + scanner.TokenString(token))
	}
}

func (p *parser) sum() ir.Value     { return p.chain(sums, p.product) }
func (p *parser) product() ir.Value { return p.chain(products, p.power) }

func (p *parser) chain(operators map[rune]string, part func() ir.Value) ir.Value {
	value := part()
	for operators[p.token] != "" {
		op := operators[p.token]
		p.next()
		value = p.f.Op(op, value, part())
	}
	return value
}

func (p *parser) power() ir.Value {
	if p.accept('-') {
		return p.f.Op("fneg", p.power())
	}
	base := p.operand()
	if p.accept('^') {
		return p.f.Call(p.pow, base, p.power())[0]
	}
	return base
}

func (p *parser) operand() ir.Value {
	text := p.TokenText()
	switch number, err := strconv.ParseFloat(text, 64); {
	case p.token == '(':
		return p.parenthesized()
	case err == nil && (p.accept(scanner.Int) || p.accept(scanner.Float)):
		return p.f.Float(ir.F64, number)
	case text == "x" && p.accept(scanner.Ident):
		return p.f.Param(0)
	case text == "pi" && p.accept(scanner.Ident):
		return p.f.Float(ir.F64, math.Pi)
	case operations[text] != "" && p.accept(scanner.Ident):
		return p.f.Op(operations[text], p.parenthesized())
	case p.externs[text] != nil && p.accept(scanner.Ident):
		return p.f.Call(p.externs[text], p.parenthesized())[0]
	}
	return p.fail("expected a number, x, pi, a function or (")
}

func (p *parser) parenthesized() ir.Value {
	p.expect('(')
	value := p.sum()
	p.expect(')')
	return value
}
