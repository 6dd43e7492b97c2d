// Package version names the build, for --version, metrics and stored runs.
package version

import "runtime/debug"

// release is set by the linker in releases and images.
var release string

// String is the release's tag, or else the version that Go derived from the
// module or the repository, or "devel" where there is neither.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
