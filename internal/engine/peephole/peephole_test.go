package peephole

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The shape tests of wasmgen run what this package makes of real code. These hold single rules to their limits.

func fromHex(t *testing.T, text string) []byte {
	t.Helper()
	code, err := hex.DecodeString(text)
	require.NoError(t, err)
	return code
}

func TestRules(t *testing.T) {
	for _, c := range []struct{ name, before, after string }{
		// mov ecx, esi; shl ecx, 3; add ecx, edi; ret  =>  lea ecx, [rdi+rsi*8]; ret
		{"copy, shift and addition", "89f1c1e10301f9c3", "8d0cf7c3"},
		// mov rcx, rsi; sub rcx, 8; ret  =>  lea rcx, [rsi-8]; ret
		{"copy and subtraction", "4889f14883e908c3", "488d4ef8c3"},
		// mov ecx, esi; add rcx, 8; ret
		{"a narrow copy before a wide sum", "89f14883c108c3", "89f14883c108c3"},
		// mov ecx, esi; add ecx, edi; cmovb eax, ebx; ret
		{"a sum whose flags are read", "89f101f90f42c3c3", "89f101f90f42c3c3"},
		// mov ecx, esi; add ecx, ecx; ret
		{"a register added to itself", "89f101c9c3", "89f101c9c3"},
		// mov rcx, rsi; sub rcx, -0x80000000; ret
		{"a subtrahend with no opposite", "4889f14881e900000080c3", "4889f14881e900000080c3"},
		// add ecx, esi; mov ecx, ecx; ret  =>  add ecx, esi; ret
		{"extension of a narrow result", "01f189c9c3", "01f1c3"},
		// add rcx, rsi; mov ecx, ecx; ret
		{"extension of a wide result", "4801f189c9c3", "4801f189c9c3"},
		// add ecx, esi; je a; add rcx, rsi; a: mov ecx, ecx; ret
		{"extension after a merge", "01f10f84030000004801f189c9c3", "01f174034801f189c9c3"},
		// cmp esi, edi; setl cl; movzx ecx, cl; mov ecx, 1; ret  =>  mov ecx, 1; ret
		{"a dead condition", "39fe0f9cc10fb6c9b901000000c3", "b901000000c3"},
		// cmp esi, edi; setl cl; ret
		{"a byte set in a live register", "39fe0f9cc1c3", "39fe0f9cc1c3"},
		// mov [rsi], ecx; mov ecx, 1; ret
		{"a dead store is still a store", "890eb901000000c3", "890eb901000000c3"},
		// mov ecx, esi; shl eax, cl; mov ecx, 1; ret
		{"the count of a shift", "89f1d3e0b901000000c3", "89f1d3e0b901000000c3"},
		// xor edx, edx; div esi; mov edx, 1; ret
		{"the upper half of a dividend", "31d2f7f6ba01000000c3", "31d2f7f6ba01000000c3"},
		// mov r11d, 1; call rdx; mov r11d, 2; ret
		{"an argument", "41bb01000000ffd241bb02000000c3", "41bb01000000ffd241bb02000000c3"},
		// sub edi, 5; cmp edi, 0; jl a; ret; a: ud2  =>  sub edi, 5; js a; ret; a: ud2
		{"the sign after a subtraction", "83ef0583ff000f8c01000000c30f0b", "83ef057801c30f0b"},
		// sub edi, 5; cmp edi, 0; jle a; ret; a: ud2  =>  sub edi, 5; test edi, edi; jle a; ret; a: ud2
		{"an order that needs more than the sign", "83ef0583ff000f8e01000000c30f0b", "83ef0585ff7e01c30f0b"},
		// sub edi, 5; cmp rdi, 0; jl a; ret; a: ud2  =>  sub edi, 5; test rdi, rdi; jl a; ret; a: ud2
		{"a test of another width", "83ef054883ff000f8c01000000c30f0b", "83ef054885ff7c01c30f0b"},
		// a: add eax, 1; cmp eax, esi; jge b; jmp a; b: ret  =>  a: add eax, 1; cmp eax, esi; jl a; ret
		{"a loop that ends in two jumps", "83c00139f00f8d05000000e9f0ffffffc3", "83c00139f07cf9c3"},
	} {
		t.Run(c.name, func(t *testing.T) {
			unit, err := Tighten(Unit{fromHex(t, c.before), []int{0}}, nil)
			require.NoError(t, err)
			code, _, _ := bytes.Cut(unit.Code, []byte{breakpoint})
			assert.Equal(t, c.after, hex.EncodeToString(code))
		})
	}
}

func exitWith(context register, code byte) []byte {
	exit := slices.Clone(exits[context].code)
	exit[exits[context].codeAt] = code
	return exit
}

func TestACheckStaysAheadOfItsAccess(t *testing.T) {
	exit := exitWith(r9, exitOutOfBounds)
	before := slices.Concat(
		fromHex(t, "4c8b4c2408"+"4839d1"), // mov r9, [rsp+8]; cmp rcx, rdx
		appendLongJump(nil, aboveOrEqual, len(exit)), exit,
		fromHex(t, "8b06"+"c3"), // mov eax, [rsi]; ret
	)
	unit, err := Tighten(Unit{before, []int{0}}, nil)
	require.NoError(t, err)

	const checkEnd, trapStart = 9, 16
	assert.Equal(t, slices.Concat(
		fromHex(t, "4839d1"), appendLongJump(nil, aboveOrEqual.opposite(), trapStart-checkEnd),
		fromHex(t, "8b06"+"c3"+"cccccccc"),
		fromHex(t, "488b442408"), exitWith(rax, exitOutOfBounds), // mov rax, [rsp+8]
	), unit.Code)
}

func TestWhatIsUnknownIsRefused(t *testing.T) {
	for name, code := range map[string]string{
		"a system call":                 "0f05c3",
		"an addition with carry":        "83d001c3",
		"a locked instruction":          "f00106c3",
		"half an instruction":           "48c7c001",
		"no ending":                     "01c8",
		"a jump out":                    "e910000000c3",
		"a jump into an instruction":    "0f8401000000b8c3000000c3",
		"a jump with no table":          "ffe0",
		"a call into a function":        "e800000000c3",
		"the address of its own code":   "488d05f9ffffffc3",
		"a write of half of a register": "6689c8c3",
	} {
		_, err := Tighten(Unit{fromHex(t, code), []int{0}}, nil)
		assert.Error(t, err, name)
	}
}

func TestEncodingUndoesDecoding(t *testing.T) {
	random, understood := rand.New(rand.NewPCG(1, 2)), 0
	starts := [][]byte{nil, {0x48}, {0x47}, {0x4d}, {0x0f}, {0x66, 0x0f}, {0xf2, 0x4c, 0x0f}, {0x66, 0x41, 0x0f, 0x3a}, {0x66, 0x0f, 0x38}}
	for range 20000 {
		code := slices.Clone(starts[random.IntN(len(starts))])
		for len(code) < maxLength {
			code = append(code, byte(random.Uint32()))
		}
		var first, second instruction
		if _, ok := decode(code, 0, &first); !ok || first.rm.kind == relative {
			continue
		}
		understood++
		again := encode(nil, &first)
		next, ok := decode(again, 0, &second)
		require.True(t, ok, "% x", code)
		require.Len(t, again, next, "% x", code)
		require.Equal(t, first, second, "% x", code)
	}
	assert.Greater(t, understood, 2000)
}
