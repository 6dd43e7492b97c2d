package filewatch

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestOnlyADocumentAndTheFilesThatItNamesCount(t *testing.T) {
	for changed, counts := range map[string]bool{"wing.yaml": true, "wing.msh": true, "missing.csv": true, "notes.txt": false} {
		t.Run(changed, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			write := func(name, content string) {
				if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			write("wing.yaml", "mesh: {file: wing.msh}\nsources: [{nodes: missing.csv}, .]\n")
			write("wing.msh", "")
			ctx, stop := UntilChanged(t.Context(), []string{filepath.Join(dir, "wing.yaml")})
			defer stop()
			write(changed, "edited")
			wait := 2 * interval
			if counts {
				wait = time.Minute
			}
			select {
			case <-ctx.Done():
			case <-time.After(wait):
			}
			if noticed := ctx.Err() != nil; noticed != counts {
				t.Errorf("the change was noticed: %v", noticed)
			}
		})
	}
}
