package driver

import "github.com/runjit/runjit/internal/lang/frontend/source"

func (o *Options) allow(p source.Permissions, goRoot *source.Offer) {
	o.Access.Allowed |= p
	o.DefaultGoRoot = goRoot
}

// allower embeds Options.
type allower interface {
	allow(source.Permissions, *source.Offer)
}

// Allow makes a host.CompileOption outside package host. It also sets DefaultGoRoot.
func Allow[Option ~func(Settings), Settings allower](p source.Permissions, goRoot *source.Offer) Option {
	return func(s Settings) { s.allow(p, goRoot) }
}
