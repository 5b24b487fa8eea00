package messages

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "write the table of measures into api/openapi.yaml")

func measuresSchema() string {
	var required, properties strings.Builder
	for _, m := range measures {
		shape := "Figure"
		if m.ByKeyRate {
			shape = "Ladder"
		}
		fmt.Fprintf(&required, "        - %s\n", m.Name)
		fmt.Fprintf(&properties, "        %s: {$ref: \"#/components/schemas/%s\", title: %s, x-unit: %s, x-sum: %s}\n", m.Name, shape, m.Label, m.Unit, m.Rule)
	}
	return "    RollupMeasures:\n      type: object\n      required:\n" + required.String() + "      properties:\n" + properties.String()
}

func TestTheSchemaHasTheTableOfMeasures(t *testing.T) {
	const path, start, end = "../api/openapi.yaml", "-run Schema -update\n", "    # End of what is generated."
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	before, rest, _ := strings.Cut(string(text), start)
	got, after, found := strings.Cut(rest, end)
	switch want := measuresSchema(); {
	case found && *update:
		if err := os.WriteFile(path, []byte(before+start+want+end+after), 0o644); err != nil {
			t.Fatal(err)
		}
	case got != want:
		t.Errorf("%s is out of date; run: go test ./messages -run Schema -update", path)
	}
}

func TestTheManualNamesEveryMeasure(t *testing.T) {
	text, err := os.ReadFile("../docs/risk.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range measures {
		if !strings.Contains(string(text), "`"+m.Name+"`") {
			t.Errorf("docs/risk.md does not say how %s adds up", m.Name)
		}
	}
}

func TestAMeasureThatAnOlderProcessorLacksIsNull(t *testing.T) {
	o, err := DecodeOutput([]byte(`{"kind":"portfolio","mv":5,"dv01":0,"groups":[{"key":{"dts":"x"},"mv":3,"dv01":0}]}`))
	if err != nil {
		t.Fatal(err)
	}
	p := o.(*PortfolioRisk)
	if g := p.Groups[0]; p.MV != 5 || p.DV01 != 0 || !p.DTS.IsNull() || g.MV != 3 || g.DV01 != 0 || !g.DTS.IsNull() {
		t.Errorf("got %+v", p)
	}
}
