//go:build !unix

package command

import "os/exec"

// runGroup can end only the program itself here.
func runGroup(cmd *exec.Cmd) error { return cmd.Run() }
