package frontend

import "maps"

// checkpoint returns a function that takes back all that is lowered from here on.
// It must save whatever lowering changes in place: a new map of program's needs
// a line here.
func (p *program) checkpoint() (rollBack func()) {
	saved := *p
	saved.packages = maps.Clone(p.packages)
	saved.instances = maps.Clone(p.instances)
	saved.wrappers = maps.Clone(p.wrappers)
	saved.globals = maps.Clone(p.globals)
	saved.initializers = maps.Clone(p.initializers)
	saved.uninitialized = maps.Clone(p.uninitialized)
	saved.data = maps.Clone(p.data)
	saved.names = maps.Clone(p.names)
	saved.tableByKey = maps.Clone(p.tableByKey)
	saved.forecast, saved.scratch = newForecast(), scratch{}
	instances := make(map[*instance]instance, len(p.instances))
	for _, fn := range p.instances {
		instances[fn] = *fn
	}
	// Entries are only ever appended to a table, or to a new copy of it.
	entries := make([][]byte, len(p.tables))
	for i, table := range p.tables {
		entries[i] = table.global.Init
	}
	rollBackModule := p.descs.Checkpoint()
	return func() {
		rollBackModule()
		*p = saved
		for fn, was := range instances {
			*fn = was
		}
		for i, table := range p.tables {
			table.global.Init = entries[i]
		}
	}
}
