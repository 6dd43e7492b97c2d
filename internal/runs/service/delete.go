package service

import (
	"fmt"
	"os"
	"path/filepath"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/runs/run"
)

// trashDir holds a run while its files are removed. No run can have this name.
const trashDir = ".deleted"

// delete renames the folder first, so that a crash leaves all of the run or none.
func (s *Service) delete(name string) error {
	s.admitting.Lock()
	defer s.admitting.Unlock()
	trash := filepath.Join(s.config.Dir, trashDir)
	if err := os.RemoveAll(trash); err != nil {
		return err
	}
	s.mutex.Lock()
	_, err := s.moveOut(name, trash)
	s.mutex.Unlock()
	if err != nil {
		return err
	}
	s.config.Log.Info("run deleted", "run", name)
	return os.RemoveAll(trash)
}

// moveOut frees the name of a run that has ended, by moving its folder to dir.
func (s *Service) moveOut(name, dir string) (*job, error) {
	j, err := s.find(name)
	if err != nil {
		return nil, err
	}
	if j.seen.Phase.Active() {
		return nil, status.Errorf(codes.FailedPrecondition, "the run %q is %s; cancel it first", name, j.seen.Phase)
	}
	// Someone may be resuming the folder by hand, or may have removed it.
	if _, err := os.Lstat(j.dir); err == nil {
		lock, err := run.Lock(j.dir)
		if err != nil {
			return nil, status.Error(codes.FailedPrecondition, err.Error())
		}
		_ = lock.Unlock() // Windows cannot move a folder with an open file
		if err := run.Rename(j.dir, dir); err != nil {
			return nil, err
		}
	}
	delete(s.jobs, name)
	return j, nil
}

// supersede stops the run of that name, and keeps it as NAME.1, NAME.2 or the like.
func (s *Service) supersede(name string) error {
	if ended, err := s.beginCancel(name, "the problem changed, and a new run took its name"); ended != nil {
		<-ended
	} else if err != nil {
		return err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for n := 1; ; n++ {
		suffix := fmt.Sprint(".", n)
		kept := name[:min(len(name), maxNameLength-len(suffix))] + suffix
		dir := filepath.Join(s.config.Dir, kept)
		if _, err := os.Lstat(dir); err == nil || s.jobs[kept] != nil {
			continue
		}
		j, err := s.moveOut(name, dir)
		if err != nil {
			return err
		}
		j.dir, j.seen.Name, s.jobs[kept] = dir, kept, j
		s.config.Log.Info("the problem has changed, so the earlier run is kept under another name", "run", name, "kept_as", kept)
		return nil
	}
}
