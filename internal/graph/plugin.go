package graph

// The module of an HTTP plugin exports these functions of the library.
const (
	PluginNext      = "net/http.pluginNext"
	PluginConfigure = "net/http.pluginConfigure"
	PluginInstall   = "net/http.pluginInstall"
	PluginServe     = "net/http.pluginServe"
	PluginSketch    = "net/http.pluginSketch"
	PluginRaise     = "net/http.pluginRaise"
)
