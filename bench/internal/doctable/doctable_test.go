package doctable

import (
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyTheNamedTableIsReplaced(t *testing.T) {
	const (
		other = "# Page\n<!-- table: ab -->\nkept\n<!-- end table: ab -->\n"
		begin = "<!-- table: a -->\n"
		end   = "<!-- end table: a -->\n"
		table = "\n| Name | Time |\n|---|---:|\n| x\\|y | 1 |\n| | 2 |\n\n"
	)
	rows := New(1, "Name", "Time")
	rows.Row("x|y", "1")
	rows.Row("", "2")
	for text, want := range map[string]string{
		other + begin + "old\n" + end + "Text.\n": other + begin + table + end + "Text.\n",
		begin + table + end:                       begin + table + end,
		// These are refused, and stay as they are.
		other: "", begin: "", end + begin: "", begin + end + begin + end: "",
	} {
		page := filepath.Join(t.TempDir(), "page.md")
		if err := os.WriteFile(page, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		err := Replace(page, "a", rows.String())
		got, _ := os.ReadFile(page)
		if want == "" && (err == nil || string(got) != text) || want != "" && (err != nil || string(got) != want) {
			t.Errorf("%q became %q, with the error %v", text, got, err)
		}
	}
}
