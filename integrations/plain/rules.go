package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// A paragraph may have this many statements, or else this many lines, before it needs a blank line.
const (
	paragraphStatements = 5
	paragraphLines      = 14
)

// An inspector gathers the findings in one file.
type inspector struct {
	positions *token.FileSet
	lines     []string
	findings  []string
}

// inspectSource returns a "file:line: advice" for each finding.
func inspectSource(path string, source []byte) ([]string, error) {
	in := &inspector{positions: token.NewFileSet(), lines: strings.Split(string(source), "\n")}
	file, err := parser.ParseFile(in.positions, path, source, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}

	for node := range ast.Preorder(file) {
		in.inspect(node)
	}
	return in.findings, nil
}

func (in *inspector) report(node ast.Node, advice string) {
	position := in.positions.Position(node.Pos())
	in.findings = append(in.findings, fmt.Sprintf("%s:%d: %s", position.Filename, position.Line, advice))
}

func (in *inspector) inspect(node ast.Node) {
	switch node := node.(type) {
	case *ast.IfStmt:
		in.inspectIf(node)
	case *ast.SwitchStmt:
		if node.Init != nil && !feeds(node.Init, node.Tag) {
			in.report(node, "put the statement before the switch")
		}
	case *ast.AssignStmt:
		if len(node.Rhs) > 1 && !isSwap(node) {
			in.report(node, "assign one thing to a line")
		}
	case *ast.ValueSpec:
		if len(node.Values) > 1 {
			in.report(node, "declare one value to a line")
		}
	case *ast.BinaryExpr:
		if node.Op == token.LOR && (isAnd(node.X) || isAnd(node.Y)) {
			in.report(node, "put brackets around && beside ||, or name the condition")
		}
	case *ast.CallExpr:
		if types.ExprString(node.Fun) == "cmp.Or" && slices.ContainsFunc(node.Args, mayBeErrorOrEffect) {
			in.report(node, "cmp.Or evaluates all its arguments; use an if for errors and calls")
		}
	case *ast.RangeStmt:
		if node.Tok == token.ASSIGN {
			in.report(node, "range into new variables")
		}
	case *ast.BlockStmt:
		in.inspectParagraphs(node.List)
	case *ast.CaseClause:
		in.inspectParagraphs(node.Body)
	}
}

func (in *inspector) inspectIf(statement *ast.IfStmt) {
	if statement.Init != nil && !feeds(statement.Init, statement.Cond) {
		in.report(statement, "put the statement before the if")
	}
	if statement.Else != nil && leaves(statement.Body) {
		in.report(statement.Else, "drop the else after a block that leaves")
	}
}

// inspectParagraphs finds a long run of statements without a blank line.
func (in *inspector) inspectParagraphs(statements []ast.Stmt) {
	for start := range statements {
		end := start + paragraphStatements
		if end >= len(statements) || isClause(statements[start]) {
			return
		}

		first := in.positions.Position(statements[start].Pos()).Line
		for ; end < len(statements); end++ {
			last := in.positions.Position(statements[end].End()).Line
			if slices.Contains(in.lines[first-1:last], "") {
				break
			}
			if last-first >= paragraphLines {
				in.report(statements[start], "separate the steps with blank lines")
				return
			}
		}
	}
}

func isClause(statement ast.Stmt) bool {
	switch statement.(type) {
	case *ast.CaseClause, *ast.CommClause:
		return true
	}
	return false
}

// feeds reports whether a statement declares something that a condition reads.
func feeds(statement ast.Stmt, condition ast.Expr) bool {
	assignment, ok := statement.(*ast.AssignStmt)
	if !ok || assignment.Tok != token.DEFINE || condition == nil {
		return false
	}

	declared := spell(assignment.Lhs)
	for node := range ast.Preorder(condition) {
		if name, ok := node.(*ast.Ident); ok && slices.Contains(declared, name.Name) {
			return true
		}
	}
	return false
}

// leaves reports whether a block ends in return, break or continue.
func leaves(block *ast.BlockStmt) bool {
	if len(block.List) == 0 {
		return false
	}

	switch block.List[len(block.List)-1].(type) {
	case *ast.ReturnStmt, *ast.BranchStmt:
		return true
	}
	return false
}

func isSwap(assignment *ast.AssignStmt) bool {
	reversed := spell(assignment.Rhs)
	slices.Reverse(reversed)
	return slices.Equal(spell(assignment.Lhs), reversed)
}

func spell(expressions []ast.Expr) []string {
	var texts []string
	for _, expression := range expressions {
		texts = append(texts, types.ExprString(expression))
	}
	return texts
}

func isAnd(expression ast.Expr) bool {
	binary, ok := expression.(*ast.BinaryExpr)
	return ok && binary.Op == token.LAND
}

// mayBeErrorOrEffect goes by the spelling, as there are no types here. Comparisons are what cmp.Or is for.
func mayBeErrorOrEffect(argument ast.Expr) bool {
	if call, ok := argument.(*ast.CallExpr); ok {
		return !strings.Contains(strings.ToLower(types.ExprString(call.Fun)), "compare")
	}

	text := types.ExprString(argument)
	return strings.HasPrefix(text, "err") || strings.Contains(text, "Err")
}
