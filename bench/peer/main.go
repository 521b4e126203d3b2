// Peer runs a Lua, JavaScript or Tengo file on that language's Go engine, with
// a print function that behaves as fmt.Println.
package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/d5/tengo/v2"
	"github.com/d5/tengo/v2/stdlib"
	"github.com/dop251/goja"
	lua "github.com/yuin/gopher-lua"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: peer FILE")
		os.Exit(2)
	}
	if err := run(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(path string) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	switch filepath.Ext(path) {
	case ".lua":
		return lua.NewState().DoString(string(text))
	case ".js":
		vm := goja.New()
		if err := vm.Set("print", fmt.Println); err != nil {
			return err
		}
		_, err = vm.RunString(string(text))
		return err
	}
	script := tengo.NewScript(text)
	script.SetImports(stdlib.GetModuleMap("fmt", "math"))
	_, err = script.Run()
	return err
}
