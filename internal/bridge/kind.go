package bridge

import "reflect"

// IsSigned reports whether k is a signed integer.
func IsSigned(k reflect.Kind) bool { return reflect.Int <= k && k <= reflect.Int64 }

// IsUnsigned reports whether k is an unsigned integer.
func IsUnsigned(k reflect.Kind) bool { return reflect.Uint <= k && k <= reflect.Uintptr }

// IsFloat reports whether k is a float.
func IsFloat(k reflect.Kind) bool { return k == reflect.Float32 || k == reflect.Float64 }

// IsComplex reports whether k is a complex number.
func IsComplex(k reflect.Kind) bool { return k == reflect.Complex64 || k == reflect.Complex128 }

// isPlain reports whether k is a bool or a number.
func isPlain(k reflect.Kind) bool { return reflect.Bool <= k && k <= reflect.Complex128 }
