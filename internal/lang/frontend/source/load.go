package source

import (
	"bytes"
	"go/ast"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"slices"
	"sync"
)

// Where the positions of the library, of each of the host's packages and of a
// program start. So a program's file set knows only its own.
const (
	libraryBase = 1 << 10
	hostBase    = 1 << 29
	scriptBase  = 1 << 30
)

// File is a script's name, as errors and stack traces give it, and its text.
type File struct {
	Name string
	Text []byte
	// goVersion is the language of its module, or empty for the latest.
	goVersion string
}

// Config is what a program may import, besides its own packages.
type Config struct {
	Library *Library
	// Host holds the source of the host's packages, by import path. They may
	// import the library and each other.
	Host map[string][]byte
	Access
	Sources
	// Tests, if not nil, makes LoadFS load the tests of the main folder.
	Tests TestMain
	// Interrupt ends Load and LoadFS, with ErrInterrupted. A Session takes none.
	Interrupt Interrupt
}

// Load reads a main package that is made of these files. Its faults are an ErrorList.
func (c Config) Load(files ...File) (*Program, error) {
	return c.withEditions(func(l *loader) (*Program, error) { return l.loadFiles(files) })
}

func (l *loader) loadFiles(files []File) (*Program, error) {
	return l.program(func() *Package {
		p := l.scriptPackage(folder{importPath: "main"}, contents{files: files})
		if p != nil {
			p.origin.folder, p.origin.loose = l.surroundings(), files
		}
		return p
	})
}

// LoadFS reads the main package at the root of a tree or in a bundle, and the packages
// that it imports. File names are joined to label. Its faults are an ErrorList.
func (c Config) LoadFS(files fs.FS, label string) (*Program, error) {
	return c.withEditions(func(l *loader) (*Program, error) { return l.loadTree(files, label) })
}

func (l *loader) loadTree(files fs.FS, label string) (*Program, error) {
	c := l.Config
	if l.readsAhead() {
		go l.Library.declare(selections{"runtime": nil})
	}
	var err error
	l.tree, err = c.openTree(&store{Files: c.Watch.over(treeRoot, Files{files, label}), limit: c.maxBytes(), onDisk: c.Folder})
	if err != nil {
		return nil, ErrorList{{Pos: wholeFile(label), Msg: err.Error()}}
	}
	if c.Tests != nil {
		return l.program(l.testProgram)
	}
	main, err := l.tree.root().read(false)
	if err != nil {
		return nil, ErrorList{{Pos: wholeFile(label), Msg: err.Error()}}
	}
	return l.program(func() *Package { return l.scriptPackage(l.tree.root(), main) })
}

// loader loads the packages of one tree.
type loader struct {
	Config
	*progress
	fset *token.FileSet
	// adding is held while a file is added to fset.
	adding sync.Mutex
	ahead  readAhead
	// tree is nil for a single file, until it imports something that may lie around it.
	tree   *tree
	growth *growth
	// isTestMain is set once all but the generated main of a test is loaded.
	isTestMain bool
}

// progress is what the loaders of a program share.
type progress struct {
	clauses map[packageKey]clause
	errs    ErrorList
	// loaded holds the packages of the program and of the host; nil if refused.
	loaded  map[packageKey]*Package
	loading []packageKey
	// tested holds the packages under test, by path.
	tested    map[string]*Package
	chains    chains
	editions  editions
	headStart headStart
	// bytes counts what the user supplied.
	bytes int
}

// packageKey has no module for a package of the host's symbols.
type packageKey struct {
	path   string
	module *module
}

func (f folder) key() packageKey { return packageKey{f.importPath, f.module} }

func (c Config) newLoader() *loader {
	shared := &progress{loaded: map[packageKey]*Package{}, chains: chains{}, clauses: map[packageKey]clause{}}
	shared.editions.allowed = c.Allowed.Has(AllowReflect) && c.Host["reflect"] == nil
	return &loader{Config: c, progress: shared, fset: fileSetAt(scriptBase), growth: newGrowth(c.Interrupt)}
}

// loaderFor returns a loader for a package of a tree that the host offers.
func (l *loader) loaderFor(offered *tree) *loader {
	inner := &loader{Config: l.Config, progress: l.progress, fset: fileSetAt(hostBase), tree: offered}
	inner.Access, inner.Tests = Access{Allowed: AllowAll}, nil
	return inner
}

// isUsers reports whether the loader's tree is the user's, and not the host's.
func (l *loader) isUsers() bool { return l.tree == nil || l.tree.offer == nil }

func (l *loader) errorf(pos token.Pos, format string, args ...any) {
	l.errs.Addf(l.fset.Position(pos), format, args...)
}

func (l *loader) program(loadMain func() *Package) (_ *Program, err error) {
	defer report(&err)
	defer l.headStart.stop()
	main := loadMain()
	runtime, err := l.Library.open("runtime")
	if err != nil {
		l.errs.Addf(token.Position{}, "%v", err)
	}
	var hosts []*Package
	if len(l.errs) == 0 {
		hosts = l.importHosts()
	}
	if len(l.errs) > 0 {
		return nil, l.chains.explain(l.errs.Err())
	}
	return &Program{
		Main: main, Runtime: runtime, Hosts: hosts, Open: l.openLibrary, Allowed: l.Allowed, chains: l.chains, bytes: l.bytes,
		PanicsWithNil: l.tree != nil && !l.tree.importsByTail() && l.tree.main.isOlderThan(panicNilVersion),
	}, nil
}

// trust says how much checking a package needs.
type trust struct {
	// sane source needs no bounds on its size.
	sane bool
	// plain source is Go, without the conveniences of scripts.
	plain bool
	// late bodies are checked when they are lowered.
	late bool
}

func (l *loader) trustIn(f folder) trust {
	if f.module == nil {
		return trust{}
	}
	isPublished := f.module.kind == publishedModule || f.module.kind == standardModule
	sane := !f.module.store.isUsers()
	isBundled := f.tree.listed != nil && !f.isStandard() // a script's own folder may have replaced the module
	return trust{sane: sane, plain: sane && isPublished && !isBundled, late: sane || isPublished && l.CheckLate}
}

// scriptPackage loads a package from its source, or reports why not and returns nil.
func (l *loader) scriptPackage(f folder, c contents) *Package {
	before := len(l.errs)
	failed := func() bool { return len(l.errs) > before }
	trust := l.trustIn(f)
	scripts := l.parseAll(f.importPath, slices.Concat(c.files, additionsTo(f)), c.skimmed, trust)
	if failed() {
		return nil
	}
	if !trust.plain {
		l.gatherStatements(f.tree == nil || f.isMain(), scripts)
		l.addMissingImports(scripts)
	}
	p := &Package{Fset: l.fset, Allowed: l.Allowed, origin: &origin{folder: f}, linknames: map[string]string{}}
	var embeddings []embedding
	for _, file := range c.files {
		p.origin.files = append(p.origin.files, filepath.Base(file.Name))
	}
	for _, s := range scripts {
		p.link(s.file)
		embeddings = append(embeddings, l.findEmbeddings(s)...)
		p.Files = append(p.Files, s.file)
		if s.sharesLoopVars {
			p.oldLoops = append(p.oldLoops, s.file)
		}
	}
	if l.readsAhead() && !trust.sane && f.tree != nil {
		l.lookAhead(f.tree, p.Files)
	}
	deps := l.importAll(f, p.Files)
	if deps == nil || failed() {
		return nil
	}
	p.origin.imports = deps.packages()
	if !trust.sane {
		l.Interrupt.await(func() { l.boundGrowth(scripts) })
	}
	if failed() {
		return nil
	}
	if !c.hasAssembly && !trust.late {
		l.requireBodies(p.Files, p.linknames)
	}
	if trust.late {
		p.late, p.isPlain = postponeBodies(p, scripts, deps), trust.plain
	}
	var errs []types.Error
	l.Interrupt.await(func() { errs = p.check(f.importPath, deps, l.Interrupt) })
	for _, err := range errs {
		l.errorf(err.Pos, "%s%s", err.Msg, scopeHint(err, scripts))
	}
	if failed() {
		return nil
	}
	if trust.late {
		l.readTables(p, scripts)
		p.late.publish(p.Types)
	}
	if failed() {
		return nil
	}
	for _, s := range scripts {
		s.initializeInOrder(p.Info)
	}
	for _, e := range embeddings {
		if err := l.embed(p, e); err != nil {
			l.errorf(e.at, "%v", err)
			return nil
		}
	}
	if trust.plain && l.readsAhead() {
		l.headStart.add(p, l.Library)
	}
	return p
}

// parseAll parses the files of a package, and names those without a clause.
func (l *loader) parseAll(path string, files []File, skimmed []skimmedFile, trust trust) []*script {
	if len(files) == 0 {
		l.errs.Addf(token.Position{}, "no scripts to load")
	}
	if l.Interrupt != nil && !trust.late { // the caller may reuse the text once Load returns
		files = slices.Clone(files)
		for i := range files {
			files[i].Text = bytes.Clone(files[i].Text)
		}
	}
	var scripts []*script
	if trust.plain {
		scripts = l.parsePlain(files, skimmed)
	} else {
		for _, f := range files {
			l.Interrupt.await(func() { scripts = append(scripts, l.parse(f, trust.late)) })
		}
	}
	scripts = slices.DeleteFunc(scripts, func(s *script) bool { return s == nil })
	name := ""
	if i := slices.IndexFunc(scripts, func(s *script) bool { return s.hasClause }); i >= 0 {
		name = scripts[i].file.Name.Name
	}
	if name == "" {
		name = DefaultName(path)
	}
	for _, s := range scripts {
		if !s.hasClause {
			s.file.Name.Name = name
		}
	}
	return scripts
}

func (l *loader) requireBodies(files []*ast.File, linknames map[string]string) {
	for _, f := range files {
		for _, decl := range f.Decls {
			// The type checker reports the generic ones.
			if fn, ok := decl.(*ast.FuncDecl); ok && fn.Body == nil && fn.Type.TypeParams == nil && linknames[fn.Name.Name] == "" {
				l.errorf(fn.Name.Pos(), "missing function body")
			}
		}
	}
}
