//go:build unix

package command

import (
	"os/exec"
	"syscall"
	"time"
)

// runGroup runs cmd as a process group, of which nothing is left afterwards. If
// its context ends, the whole group gets SIGTERM and the grace time.
func runGroup(cmd *exec.Cmd) error {
	var deadline time.Time
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.WaitDelay = grace
	cmd.Cancel = func() error {
		deadline = time.Now().Add(grace)
		return syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM)
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	err := cmd.Wait()
	// A shell dies at once, but an srun below it needs its time.
	for time.Now().Before(deadline) && syscall.Kill(-cmd.Process.Pid, 0) == nil {
		time.Sleep(10 * time.Millisecond)
	}
	_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // usually the group is empty
	return err
}
