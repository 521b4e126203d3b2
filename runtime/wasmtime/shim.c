//go:build wasmtime

#include <stdlib.h>
#include <string.h>

#include "_cgo_export.h"

// The library's headers are inside another module, out of cgo's reach, so these
// declarations restate the little that is needed.

typedef union {
  int32_t i32;
  int64_t i64;
  uint8_t v128[16];
} raw_value;

typedef struct {
  size_t size;
  void *data;
} vector;

enum { KIND_I32, KIND_I64 };

void *wasm_valtype_new(uint8_t kind);
void wasm_valtype_vec_new(vector *out, size_t size, void *const *types);
void *wasm_functype_new(vector *params, vector *results);
void wasm_functype_delete(void *type);
void wasm_byte_vec_delete(vector *bytes);
void *wasmtime_trap_new(const char *message, size_t length);
void wasm_trap_message(const void *trap, vector *out);
void wasm_trap_delete(void *trap);
void wasmtime_error_message(const void *error, vector *out);
void wasmtime_error_delete(void *error);
void wasmtime_func_new_unchecked(void *context, const void *type, void *(*callback)(void *, void *, raw_value *, size_t),
                                 void *env, void (*finalizer)(void *), runjit_func *out);
void *wasmtime_func_call_unchecked(void *context, const runjit_func *func, raw_value *values, size_t count, void **trap);

// Where this thread's stack stood at its outermost call, into any instance; or zero.
static _Thread_local uintptr_t stack_start;

static void *serve(void *instance, void *caller, raw_value *values, size_t count) {
  uintptr_t depth = stack_start - (uintptr_t)values;
  struct runjitServe_return served =
      runjitServe((uintptr_t)instance, depth, values[0].i32, values[1].i64, values[2].i64, values[3].i64);
  values[0].i32 = served.r0;
  return served.r1 ? NULL : wasmtime_trap_new("stopped", strlen("stopped"));
}

runjit_func runjit_new_host(void *context, uintptr_t instance) {
  void *params[] = {wasm_valtype_new(KIND_I32), wasm_valtype_new(KIND_I64), wasm_valtype_new(KIND_I64), wasm_valtype_new(KIND_I64)};
  void *result = wasm_valtype_new(KIND_I32);
  vector param_list, result_list;
  wasm_valtype_vec_new(&param_list, 4, params);
  wasm_valtype_vec_new(&result_list, 1, &result);
  void *type = wasm_functype_new(&param_list, &result_list);
  runjit_func host;
  wasmtime_func_new_unchecked(context, type, serve, (void *)instance, NULL, &host);
  wasm_functype_delete(type);
  return host;
}

runjit_outcome runjit_enter(void *context, runjit_func enter, int32_t unit, int32_t function, uint64_t stack, int32_t fuel) {
  raw_value values[] = {{.i32 = unit}, {.i32 = function}, {.i64 = stack}, {.i32 = fuel}};
  void *trap = NULL;
  uintptr_t outer_start = stack_start;
  if (!outer_start) {
    stack_start = (uintptr_t)values;
  }
  void *error = wasmtime_func_call_unchecked(context, &enter, values, 4, &trap);
  stack_start = outer_start;
  if (!error && !trap) {
    return (runjit_outcome){values[0].i32, NULL};
  }
  vector message;
  if (error) {
    wasmtime_error_message(error, &message);
    wasmtime_error_delete(error);
  } else {
    wasm_trap_message(trap, &message);
    wasm_trap_delete(trap);
  }
  char *failure = calloc(message.size + 1, 1);
  if (!failure) {
    abort();
  }
  memcpy(failure, message.data, message.size);
  wasm_byte_vec_delete(&message);
  return (runjit_outcome){0, failure};
}
