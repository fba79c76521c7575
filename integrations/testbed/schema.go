package testbed

import (
	"bytes"
	"encoding/json"
	"path/filepath"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"
)

// FitsSchema validates YAML against a JSON Schema in api/, as an editor would.
func FitsSchema(t testing.TB, schemaFile, text string) error {
	t.Helper()
	schema, err := jsonschema.NewCompiler().Compile(filepath.Join(Root(), "api", schemaFile))
	Must(t, err)

	var document yaml.Node
	Must(t, yaml.Unmarshal([]byte(text), &document))
	keysAsText(&document)

	var value any
	Must(t, document.Decode(&value))

	data, err := json.Marshal(value)
	Must(t, err)
	value, err = jsonschema.UnmarshalJSON(bytes.NewReader(data))
	Must(t, err)
	return schema.Validate(value)
}

// keysAsText makes every key a string, as JSON needs it.
func keysAsText(n *yaml.Node) {
	for i, child := range n.Content {
		keysAsText(child)
		if n.Kind == yaml.MappingNode && i%2 == 0 {
			child.Tag = "!!str"
		}
	}
}
