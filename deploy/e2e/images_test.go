//go:build e2e

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// No registry is needed: the two base images are imported from this machine's
// own Go and Prometheus. They carry the stack's label, as does all that is built on them.

func (s *stack) importImage(name, root string, tarArguments []string, changes ...string) string {
	archive, image := filepath.Join(s.t.TempDir(), "image.tar"), s.project+"-"+name
	s.run(nil, "tar", append([]string{"--create", "--dereference", "--file", archive, "-C", root, "."}, tarArguments...)...)
	arguments := []string{"import", "--change", "LABEL " + s.label()}
	for _, change := range changes {
		arguments = append(arguments, "--change", change)
	}
	s.docker(append(arguments, archive, image)...)
	s.check(os.Remove(archive))
	return image
}

func (s *stack) goEnv(name string) string { return strings.TrimSpace(s.run(nil, "go", "env", name)) }

// goImage stands in for golang. It holds the modules, so that the build needs no
// network, and the compiled dependencies, so that it compiles only the project.
func (s *stack) goImage() string {
	root := s.t.TempDir()
	s.check(os.MkdirAll(filepath.Join(root, "tmp"), 0o777))
	s.run(nil, "go", "mod", "download")
	modules := []string{
		"GOMODCACHE=" + filepath.Join(root, "go/pkg/mod"), "GOFLAGS=-modcacherw", "GOSUMDB=off",
		"GOPROXY=file://" + filepath.Join(s.goEnv("GOMODCACHE"), "cache/download"),
	}
	s.run(modules, "go", "mod", "download")

	cache, err := os.UserCacheDir()
	s.check(err)
	cache = filepath.Join(cache, "sglscv-e2e")
	compiler := []string{"CGO_ENABLED=0", "GOCACHE=" + cache}
	dependencies := s.run(compiler, "go", "list", "-deps", "-f", "{{if not (and .Module .Module.Main)}}{{.ImportPath}}{{end}}", "./cmd/...")
	s.run(compiler, "go", append([]string{"build", "-trimpath"}, strings.Fields(dependencies)...)...)

	s.check(os.MkdirAll(filepath.Join(root, "usr/local/go"), 0o777))
	s.check(os.Symlink(cache, filepath.Join(root, "go/cache")))
	for _, part := range []string{"VERSION", "go.env", "bin", "pkg", "src", "lib"} {
		s.check(os.Symlink(filepath.Join(s.goEnv("GOROOT"), part), filepath.Join(root, "usr/local/go", part)))
	}
	return s.importImage("go", root, []string{"-C", "/", "etc/ssl/certs/ca-certificates.crt"},
		"ENV PATH=/usr/local/go/bin GOPATH=/go GOCACHE=/go/cache GOPROXY=off GOTOOLCHAIN=local")
}

// prometheusImage stands in for prom/prometheus, with the same paths and user.
func (s *stack) prometheusImage() string {
	root := s.t.TempDir()
	s.check(os.Mkdir(filepath.Join(root, "bin"), 0o755))
	s.check(os.Mkdir(filepath.Join(root, "prometheus"), 0o755))
	files := []string{"-C", "/"}
	for _, program := range []string{"prometheus", "promtool"} {
		path := filepath.Join("/usr/bin", program)
		s.check(os.Symlink(path, filepath.Join(root, "bin", program)))
		for _, library := range regexp.MustCompile(`/(\S+) \(`).FindAllStringSubmatch(s.run(nil, "ldd", path), -1) {
			if !slices.Contains(files, library[1]) {
				files = append(files, library[1])
			}
		}
	}
	const nobody = 65534
	files = append(files, fmt.Sprint("--owner=", nobody), fmt.Sprint("--group=", nobody))
	return s.importImage("prometheus", root, files, fmt.Sprint("USER ", nobody), "WORKDIR /prometheus", `ENTRYPOINT ["/bin/prometheus"]`)
}
