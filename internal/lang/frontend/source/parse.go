// A script may mix declarations with statements, which go/parser does not
// accept. So it is parsed twice, each time with the other kind blanked out and
// a header in front:
//
//	x := f()                package main;           package main;func main(){
//	func f() int { … }  =>  func f() int { … }      x := f()
//	println(x)                                      println(x) }
//
// Each copy is placed so that its bytes have the positions of the original's.

package source

import (
	"bytes"
	"cmp"
	"errors"
	"go/ast"
	"go/parser"
	"go/scanner"
	"go/token"
	"go/version"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/runjit/runjit/internal/lang/frontend/syntax"
)

const (
	clauseHeader = "package main;"
	bodyHeader   = "package main;func main(){"
	bodyTrailer  = "\n}"
)

// script is one parsed file of the user's.
type script struct {
	file      *ast.File
	hasClause bool
	// sharesLoopVars is set if its language is older than loopVarVersion.
	sharesLoopVars bool
	// body holds the top-level statements, and is nil if there are none.
	body *ast.BlockStmt
	// promoted are the declarations in body that became the package's.
	promoted map[*ast.EmptyStmt]*ast.GenDecl
	// gaps is set in a package whose bodies are checked late.
	gaps *gaps
}

// parse returns nil if it reports errors. If asked, it leaves out the tables.
func (l *loader) parse(f File, skipsTables bool) *script {
	text, ok := l.admit(f)
	if !ok {
		return nil
	}
	file := l.addFile(f.Name, len(text))
	file.SetLinesForContent(text)
	if !skipsTables {
		return l.parseScript(f, file, text)
	}

	before, found := len(l.errs), skim(text, false)
	s := l.parseScript(f, file, found.blanked(new([]byte)))
	if len(found.tables) > 0 && (s == nil || !found.fit(s.file, file)) {
		l.errs, found = l.errs[:before], &gaps{text: text}
		s = l.parseScript(f, file, text)
	}
	if s != nil {
		s.gaps = found
	}
	return s
}

func (l *loader) parseScript(f File, file *token.File, text []byte) *script {
	parts, err := splitTopLevel(text)
	if err != nil {
		l.errorf(file.Pos(err.offset), "%s", err.msg)
		return nil
	}
	before := len(l.errs)
	s := &script{hasClause: parts.hasClause}
	header := clauseHeader
	if s.hasClause {
		header = ""
	}
	s.file = l.parsePart(file, header, blank(text, parts.statements), "")
	if len(parts.statements) > 0 {
		wrapper := l.parsePart(file, bodyHeader, blank(text, parts.declarations), bodyTrailer)
		if len(l.errs) == before {
			s.body = wrapper.Decls[0].(*ast.FuncDecl).Body
			s.file.Comments = append(s.file.Comments, wrapper.Comments...)
			s.body.Lbrace, s.body.Rbrace = file.Pos(parts.statements[0].start), file.Pos(len(text))
		}
	}
	if len(l.errs) > before {
		return nil
	}
	return l.settle(s, f, file)
}

// addFile leaves room for a header before the file's positions.
func (l *loader) addFile(name string, size int) *token.File {
	l.adding.Lock()
	defer l.adding.Unlock()
	return l.fset.AddFile(name, l.fset.Base()+len(bodyHeader), size)
}

// skimmedFile has a script, or else an error.
type skimmedFile struct {
	tokens *token.File
	script *script
	err    error
}

// skimAll parses files without their bodies, on several cores. Any goroutine may call it.
func (l *loader) skimAll(files []File) []skimmedFile {
	all := make([]skimmedFile, len(files))
	for i, f := range files {
		all[i].tokens = l.addFile(f.Name, len(f.Text))
	}
	inParallel(len(files), func(i int) { all[i].script, all[i].err = parseSkimmed(all[i].tokens, files[i].Text) })
	return all
}

// parsePlain is parse for files that are known to be Go, and of a sane size. Skimmed is nil unless that is done.
func (l *loader) parsePlain(files []File, skimmed []skimmedFile) []*script {
	if skimmed == nil {
		l.Interrupt.await(func() { skimmed = l.skimAll(files) })
	}
	scripts := make([]*script, len(files))
	for i, s := range skimmed {
		if s.err != nil {
			l.errs = append(l.errs, positioned(s.err, l.fset)...)
		} else {
			scripts[i] = l.settle(s.script, files[i], s.tokens)
		}
	}
	return scripts
}

// inParallel calls work with each number below count.
func inParallel(count int, work func(int)) {
	var next atomic.Int64
	var unfinished sync.WaitGroup
	unfinished.Add(count)
	drain := func() {
		for i := int(next.Add(1)) - 1; i < count; i = int(next.Add(1)) - 1 {
			work(i)
			unfinished.Done()
		}
	}
	for range min(count, runtime.GOMAXPROCS(0)) - 1 {
		go drain()
	}
	drain()
	unfinished.Wait()
}

func parseSkimmed(file *token.File, text []byte) (_ *script, err error) {
	defer report(&err)
	file.SetLines(lineStarts(text))
	parse := func(g *gaps) (*script, error) {
		if !isTest(file.Name()) {
			if parsed := syntax.File(text, file.Pos(0), g.inOrder()); parsed != nil {
				return &script{hasClause: true, file: parsed, gaps: g}, nil
			}
		}
		buffer := spareTexts.Get().(*[]byte)
		defer spareTexts.Put(buffer)
		text := g.blanked(buffer)
		parsed, err := parser.ParseFile(fileSetAt(file.Base()), file.Name(), text, commentMode(file, text)|parser.SkipObjectResolution)
		if err != nil {
			return nil, &syntaxError{err, token.Pos(file.Base())}
		}
		return &script{hasClause: true, file: parsed, gaps: g}, nil
	}
	if s, err := parse(skim(text, true)); err == nil && s.gaps.fit(s.file, file) {
		return s, nil
	}
	return parse(&gaps{text: text})
}

// syntaxError is the parser's, for a text that starts at a position.
type syntaxError struct {
	error
	start token.Pos
}

// positioned gives a syntaxError the places that it has in a file set.
func positioned(err error, fset *token.FileSet) (errs ErrorList) {
	var fault *syntaxError
	var list scanner.ErrorList
	if !errors.As(err, &fault) || !errors.As(fault.error, &list) {
		return ErrorList{{Msg: err.Error()}}
	}
	for _, e := range list {
		errs.Addf(fset.Position(fault.start+token.Pos(e.Pos.Offset)), "syntax error: %s", e.Msg)
	}
	return errs
}

// commentMode asks for the comments of a file that has directives, or examples with their output.
func commentMode(file *token.File, text []byte) parser.Mode {
	hasDirectives := bytes.Contains(text, []byte(embedDirective)) || bytes.Contains(text, []byte(linknameDirective))
	if hasDirectives || isTest(file.Name()) {
		return parser.ParseComments
	}
	return 0
}

// settle gives a file its version of the language, and its bounds.
func (l *loader) settle(s *script, f File, file *token.File) *script {
	if needed := s.file.GoVersion; version.Compare(needed, GoVersion) > 0 {
		l.errorf(max(s.file.Package, file.Pos(0)), "the file needs %s, and runjit knows the language up to %s", needed, GoVersion)
		return nil
	}
	language := cmp.Or(s.file.GoVersion, f.goVersion)
	s.sharesLoopVars = version.IsValid(language) && version.Compare(version.Lang(language), loopVarVersion) < 0
	s.file.GoVersion = "" // an old file may still use newer syntax
	s.file.FileStart, s.file.FileEnd = file.Pos(0), file.Pos(file.Size())
	if !s.hasClause {
		s.file.Package, s.file.Name.NamePos = file.Pos(0), file.Pos(0)
	}
	return s
}

// parsePart parses a part of a script. The parser's own resolution of names tells
// which ones it leaves free.
func (l *loader) parsePart(file *token.File, header string, text []byte, trailer string) *ast.File {
	parsed := l.parseAt(file, header, text, trailer)
	if deep := tooDeep(parsed); deep != nil {
		l.errorf(deep.Pos(), "nested too deeply: the limit is %d operators in a chain", maxTreeDepth)
	}
	return parsed
}

// parseAt parses text between a header and a trailer, as if it were file.
func (l *loader) parseAt(file *token.File, header string, text []byte, trailer string) *ast.File {
	scratch := fileSetAt(file.Base() - len(header))
	parsed, err := parser.ParseFile(scratch, file.Name(), bytes.Join([][]byte{[]byte(header), text, []byte(trailer)}, nil), commentMode(file, text))
	var list scanner.ErrorList
	if errors.As(err, &list) {
		for i, e := range list {
			// A parser that has lost its way also stumbles over the trailer.
			if offset := e.Pos.Offset - len(header); i == 0 || offset <= len(text) {
				l.errorf(file.Pos(offset), "syntax error: %s", e.Msg)
			}
		}
	}
	return parsed
}

// fileSetAt returns an empty set whose first file will start at base.
func fileSetAt(base int) *token.FileSet {
	fset := token.NewFileSet()
	fset.AddFile("", base-1, 0)
	return fset
}

// blank returns text with spaces in place of the spans.
func blank(text []byte, spans []span) []byte {
	if len(spans) == 0 {
		return text
	}
	text = bytes.Clone(text)
	for _, s := range spans {
		for i := s.start; i < s.end; i++ {
			if text[i] != '\n' {
				text[i] = ' '
			}
		}
	}
	return text
}
