package graph

import (
	"encoding/binary"
	"encoding/hex"
	"strconv"
	"strings"
	"sync"
)

// VectorInstr is one SIMD instruction without effects. Only optimized code
// holds any, so they are described by their Wasm encoding. Instances are
// interned: equal instructions are equal pointers.
type VectorInstr struct {
	Name   string
	Params []Type
	Result Type
	// Code follows the operands in the Wasm function: prefix, opcode, immediates.
	Code []byte
}

// A vectorRow lists instructions that have the same types and consecutive
// opcodes. A "_" stands for an opcode that is left out.
type vectorRow struct {
	prefix, names string
	opcode        uint64
	params        []Type
	result        Type
	// lanes is the number of lanes that an immediate chooses from, or zero.
	lanes int
}

var (
	oneVector  = []Type{V128}
	twoVectors = []Type{V128, V128}
	shifted    = []Type{V128, I32}
)

const (
	intCompares   = "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u"
	floatCompares = "eq ne lt gt le ge"
	floatBinaries = "add sub mul div min max pmin pmax"
	intExtremes   = "min_s min_u max_s max_u"
	shifts        = "shl shr_s shr_u"
)

var vectorTable = []vectorRow{
	{"i8x16", "splat", 0x0f, []Type{I32}, V128, 0},
	{"i16x8", "splat", 0x10, []Type{I32}, V128, 0},
	{"i32x4", "splat", 0x11, []Type{I32}, V128, 0},
	{"i64x2", "splat", 0x12, []Type{I64}, V128, 0},
	{"f32x4", "splat", 0x13, []Type{F32}, V128, 0},
	{"f64x2", "splat", 0x14, []Type{F64}, V128, 0},
	{"i8x16", "extract_lane_s extract_lane_u", 0x15, oneVector, I32, 16},
	{"i16x8", "extract_lane_s extract_lane_u", 0x18, oneVector, I32, 8},
	{"i32x4", "extract_lane", 0x1b, oneVector, I32, 4},
	{"i64x2", "extract_lane", 0x1d, oneVector, I64, 2},
	{"f32x4", "extract_lane", 0x1f, oneVector, F32, 4},
	{"f64x2", "extract_lane", 0x21, oneVector, F64, 2},
	{"i32x4", "replace_lane", 0x1c, []Type{V128, I32}, V128, 4},
	{"i64x2", "replace_lane", 0x1e, []Type{V128, I64}, V128, 2},
	{"f32x4", "replace_lane", 0x20, []Type{V128, F32}, V128, 4},
	{"f64x2", "replace_lane", 0x22, []Type{V128, F64}, V128, 2},

	{"v128", "not", 0x4d, oneVector, V128, 0},
	{"v128", "and andnot or xor", 0x4e, twoVectors, V128, 0},
	{"v128", "bitselect", 0x52, []Type{V128, V128, V128}, V128, 0},

	{"i8x16", intCompares, 0x23, twoVectors, V128, 0},
	{"i8x16", "narrow_i16x8_s narrow_i16x8_u", 0x65, twoVectors, V128, 0},
	{"i8x16", "add _ _ sub", 0x6e, twoVectors, V128, 0},
	{"i8x16", intExtremes, 0x76, twoVectors, V128, 0},

	{"i16x8", intCompares, 0x2d, twoVectors, V128, 0},
	{"i16x8", "narrow_i32x4_s narrow_i32x4_u", 0x85, twoVectors, V128, 0},
	{"i16x8", "extend_low_i8x16_s extend_high_i8x16_s extend_low_i8x16_u extend_high_i8x16_u", 0x87, oneVector, V128, 0},
	{"i16x8", shifts, 0x8b, shifted, V128, 0},
	{"i16x8", "add _ _ sub _ _ _ mul " + intExtremes, 0x8e, twoVectors, V128, 0},

	{"i32x4", intCompares, 0x37, twoVectors, V128, 0},
	{"i32x4", "extend_low_i16x8_s extend_high_i16x8_s extend_low_i16x8_u extend_high_i16x8_u", 0xa7, oneVector, V128, 0},
	{"i32x4", shifts, 0xab, shifted, V128, 0},
	{"i32x4", "add _ _ sub _ _ _ mul " + intExtremes, 0xae, twoVectors, V128, 0},
	{"i32x4", "trunc_sat_f32x4_s _ _ _ trunc_sat_f64x2_s_zero", 0xf8, oneVector, V128, 0},

	{"i64x2", "extend_low_i32x4_s extend_high_i32x4_s extend_low_i32x4_u extend_high_i32x4_u", 0xc7, oneVector, V128, 0},
	{"i64x2", shifts, 0xcb, shifted, V128, 0},
	{"i64x2", "add _ _ sub _ _ _ mul eq ne lt_s gt_s le_s ge_s", 0xce, twoVectors, V128, 0},

	{"f32x4", floatCompares, 0x41, twoVectors, V128, 0},
	{"f32x4", "demote_f64x2_zero", 0x5e, oneVector, V128, 0},
	{"f32x4", "ceil floor trunc nearest", 0x67, oneVector, V128, 0},
	{"f32x4", "abs neg _ sqrt", 0xe0, oneVector, V128, 0},
	{"f32x4", floatBinaries, 0xe4, twoVectors, V128, 0},
	{"f32x4", "convert_i32x4_s", 0xfa, oneVector, V128, 0},

	{"f64x2", floatCompares, 0x47, twoVectors, V128, 0},
	{"f64x2", "promote_low_f32x4", 0x5f, oneVector, V128, 0},
	{"f64x2", "ceil floor _ _ _ _ trunc", 0x74, oneVector, V128, 0},
	{"f64x2", "nearest", 0x94, oneVector, V128, 0},
	{"f64x2", "abs neg _ sqrt", 0xec, oneVector, V128, 0},
	{"f64x2", floatBinaries, 0xf0, twoVectors, V128, 0},
}

func newVector(name string, opcode uint64, params []Type, result Type, immediates ...byte) *VectorInstr {
	const simdPrefix = 0xfd
	return &VectorInstr{name, params, result, append(binary.AppendUvarint([]byte{simdPrefix}, opcode), immediates...)}
}

var plainVectors = sync.OnceValue(func() map[string]*VectorInstr {
	byName := map[string]*VectorInstr{}
	for _, row := range vectorTable {
		for i, short := range strings.Fields(row.names) {
			name, opcode := row.prefix+"."+short, row.opcode+uint64(i)
			if row.lanes == 0 && short != "_" {
				byName[name] = newVector(name, opcode, row.params, row.result)
			}
			for lane := range row.lanes {
				name := name + "." + strconv.Itoa(lane)
				byName[name] = newVector(name, opcode, row.params, row.result, byte(lane))
			}
		}
	}
	return byName
})

// shuffles interns the shuffles by name.
var shuffles sync.Map

// VectorNamed finds an instruction by its name in Wasm, or returns nil. An
// immediate follows a dot: a lane as in "f64x2.extract_lane.1", or the sixteen
// bytes of an "i8x16.shuffle" in hexadecimal.
func VectorNamed(name string) *VectorInstr {
	digits, ok := strings.CutPrefix(name, "i8x16.shuffle.")
	if !ok {
		return plainVectors()[name]
	}
	picks, err := hex.DecodeString(digits)
	if err != nil || len(picks) != 16 {
		return nil
	}
	return Shuffle([16]byte(picks))
}

// Shuffle returns the instruction that picks these bytes from the 32 of two vectors.
func Shuffle(picks [16]byte) *VectorInstr {
	for i := range picks {
		picks[i] %= 32
	}
	name := "i8x16.shuffle." + hex.EncodeToString(picks[:])
	instr, _ := shuffles.LoadOrStore(name, newVector(name, 0x0d, twoVectors, V128, picks[:]...))
	return instr.(*VectorInstr)
}

// VectorName returns the name of the instruction with a SIMD opcode, or "".
func VectorName(opcode uint64) string {
	for _, row := range vectorTable {
		if names := strings.Fields(row.names); opcode-row.opcode < uint64(len(names)) && names[opcode-row.opcode] != "_" {
			return row.prefix + "." + names[opcode-row.opcode]
		}
	}
	return ""
}
