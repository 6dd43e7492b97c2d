package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sglscv/sglscv/internal/process/cli"
)

var update = flag.Bool("update", false, "rewrite the command reference and the fixtures' expected controls, and make missing fixtures")

const (
	referencePage   = "../../docs/commands.md"
	referenceMarker = "<!-- The rest is generated: go test ./cmd/optimizer -run TestCommandReference -update -->\n"
)

func TestCommandReference(t *testing.T) {
	root := newRootCommand()
	root.SetArgs([]string{"--help"})
	root.SetOut(io.Discard)
	cli.Run(t.Context(), root) // adds the flags that all commands have

	var text strings.Builder
	firstSeen := map[string]string{}
	text.WriteString("\n## Flags of every command\n")
	writeFlags(&text, root.PersistentFlags(), "", firstSeen)
	for _, cmd := range root.Commands() {
		if cmd.Name() != "help" && cmd.Name() != "completion" {
			writeCommand(&text, cmd, firstSeen)
		}
	}

	page := string(must(os.ReadFile(referencePage)))
	introduction, generated, _ := strings.Cut(page, referenceMarker)
	if *update {
		must(0, os.WriteFile(referencePage, []byte(introduction+referenceMarker+text.String()), 0o666))
	} else if generated != text.String() {
		t.Errorf("%s is out of step with the flags; run this test with -update", referencePage)
	}
}

func writeCommand(w io.Writer, cmd *cobra.Command, firstSeen map[string]string) {
	description := cmd.Long
	if description == "" {
		description = cmd.Short + "."
	}
	fmt.Fprintf(w, "\n## %s\n\n`%s`\n\n%s\n", cmd.Name(), cmd.UseLine(), strings.Join(strings.Fields(description), " "))
	if cmd.Example != "" {
		fmt.Fprintf(w, "\n```sh%s\n```\n", strings.ReplaceAll("\n"+cmd.Example, "\n  ", "\n"))
	}
	writeFlags(w, cmd.LocalFlags(), cmd.Name(), firstSeen)
}

// writeFlags describes each flag under the first command that has it.
func writeFlags(w io.Writer, flags *pflag.FlagSet, command string, firstSeen map[string]string) {
	var rows, earlier []string
	shared := map[string][]string{}
	flags.VisitAll(func(f *pflag.Flag) {
		value, usage := pflag.UnquoteUsage(f)
		if !slices.Contains([]string{"", "0", "0s", "false", "[]"}, f.DefValue) {
			usage += " (default " + f.DefValue + ")"
		}
		row := fmt.Sprintf("| `%s` | %s |\n", strings.TrimSpace("--"+f.Name+" "+value), strings.ReplaceAll(usage, "|", `\|`))
		owner, seen := firstSeen[row]
		switch {
		case f.Hidden:
		case !seen:
			firstSeen[row], rows = command, append(rows, row)
		default:
			if shared[owner] == nil {
				earlier = append(earlier, owner)
			}
			shared[owner] = append(shared[owner], "`--"+f.Name+"`")
		}
	})
	if len(rows) > 0 {
		fmt.Fprint(w, "\n| Flag | Meaning |\n|---|---|\n", strings.Join(rows, ""))
	}
	for _, owner := range earlier {
		fmt.Fprintf(w, "\nAs in [%s](#%[1]s): %s.\n", owner, strings.Join(shared[owner], ", "))
	}
}
