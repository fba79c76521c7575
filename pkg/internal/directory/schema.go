package directory

import (
	"regexp"
	"slices"
	"strings"
)

// maxSupertypes bounds the climb from an attribute to its supertypes, should they form a cycle.
const maxSupertypes = 16

// A schema has a server's attribute types, by each of their names in lower case and by OID. It is
// nil if the server does not show them.
type schema map[string]*attributeType

// An attributeType is the part of a definition (RFC 4512) that says what a filter matches. All but
// its name is in lower case.
type attributeType struct {
	name      string // the one that the server answers with
	supertype string
	equality  string
	syntax    string
}

// readSchema returns the schema that the root DSE points to. One that is hidden is no error.
func (c *conn) readSchema() (schema, error) {
	root, err := c.read("", "subschemaSubentry")
	if root == nil {
		return nil, unlessDeclined(err)
	}

	dn := root.GetEqualFoldAttributeValue("subschemaSubentry")
	if dn == "" {
		return nil, nil //nolint:nilnil // absence is an ordinary answer
	}

	subschema, err := c.read(dn, "attributeTypes")
	if subschema == nil {
		return nil, unlessDeclined(err)
	}
	return parseSchema(subschema.GetEqualFoldAttributeValues("attributeTypes")), nil
}

func parseSchema(definitions []string) schema {
	if len(definitions) == 0 {
		return nil
	}

	s := schema{}
	for _, definition := range definitions {
		t, names := parseAttributeType(definition)
		for _, name := range names {
			s[strings.ToLower(name)] = t
		}
	}
	return s
}

var schemaToken = regexp.MustCompile(`'[^']*'|[()]|[^\s()']+`)

// parseAttributeType reads a definition such as "( 2.5.4.4 NAME ( 'sn' 'surname' ) SUP name )". It
// also returns the type's names, and last its OID.
func parseAttributeType(definition string) (t *attributeType, names []string) {
	tokens := schemaToken.FindAllString(definition, -1)
	first := func(keyword string) string {
		return strings.ToLower(append(argumentsOf(tokens, keyword), "")[0])
	}

	names = append(argumentsOf(tokens, "NAME"), first("("))
	syntax, _, _ := strings.Cut(first("SYNTAX"), "{") // a length may follow
	return &attributeType{name: names[0], supertype: first("SUP"), equality: first("EQUALITY"), syntax: syntax}, names
}

// argumentsOf returns the word after a keyword, or the words in brackets there, without their quotes.
func argumentsOf(tokens []string, keyword string) []string {
	at := slices.Index(tokens, keyword)
	if at < 0 || at+1 == len(tokens) {
		return nil
	}

	words := tokens[at+1 : at+2]
	if words[0] == "(" {
		words = tokens[at+2:]
	}

	var arguments []string
	for _, word := range words {
		if word == ")" {
			break
		}
		arguments = append(arguments, strings.Trim(word, "'"))
	}
	return arguments
}

// typeOf returns the type in an attribute's description, such as "cn;lang-de", or nil.
func (s schema) typeOf(description string) *attributeType {
	return s[strings.ToLower(withoutOptions(description))]
}

func withoutOptions(description string) string {
	name, _, _ := strings.Cut(description, ";")
	return name
}

// lineage returns an attribute's type, and then its supertypes.
func (s schema) lineage(description string) []*attributeType {
	var types []*attributeType
	for t := s.typeOf(description); t != nil && len(types) < maxSupertypes; t = s[t.supertype] {
		types = append(types, t)
	}
	return types
}

// isKindOf reports whether a filter for a name looks at an attribute: whether that is the same
// type under any name and with any options, or a subtype.
func (s schema) isKindOf(description, name string) bool {
	return strings.EqualFold(withoutOptions(description), name) || slices.Contains(s.lineage(description), s.typeOf(name))
}

// standardSyntax is what the OIDs of RFC 4517's syntaxes start with.
const standardSyntax = "1.3.6.1.4.1.1466.115.121.1."

// The matching rules and syntaxes under which a value is more than text. 389 goes by the syntax
// where a type names no rule.
var (
	telephoneRules = []string{
		"telephonenumbermatch", "2.5.13.20", standardSyntax + "50", standardSyntax + "22",
		"numericstringmatch", "2.5.13.8", standardSyntax + "36",
	}
	integerRules = []string{"integermatch", "2.5.13.14", standardSyntax + "27"}
)

// comparesBy reports whether an attribute has, or inherits, one of some rules and syntaxes.
func (s schema) comparesBy(name string, rules []string) bool {
	return slices.ContainsFunc(s.lineage(name), func(t *attributeType) bool {
		return slices.Contains(rules, t.equality) || slices.Contains(rules, t.syntax)
	})
}
