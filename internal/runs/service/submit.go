package service

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
)

// validName is all that a client may put into a path.
var validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)

const (
	// stagingDir holds a run until it has proved valid. No run can have this name.
	stagingDir    = ".incoming"
	initialFile   = "initial.csv"
	referenceFile = "reference.csv"
	maxQueued     = 1000
	maxNameLength = 63
)

// Submission is a client's request for a run.
type Submission struct {
	// Name makes the submission idempotent. If it is empty, one is made up.
	Name     string
	Problem  string
	Settings engine.Settings
	// Initial and Reference are the content of a control.csv, or empty.
	Initial, Reference []byte
}

// digest is a stored format.
func (s Submission) digest() (string, error) {
	settings, err := json.Marshal(s.Settings)
	text := fmt.Sprintf("%q %s %x %x", s.Problem, settings, sha256.Sum256(s.Initial), sha256.Sum256(s.Reference))
	return fmt.Sprintf("%x", sha256.Sum256([]byte(text))), err
}

func newName() string {
	return time.Now().UTC().Format("run-20060102-150405-") + strings.ToLower(rand.Text()[:6])
}

func (s *Service) submit(ctx context.Context, submission Submission) error {
	if !validName.MatchString(submission.Name) {
		return spec.BadInput("the run's name %.100q must be up to 63 letters, digits, '.', '_' and '-', "+
			"starting with a letter or a digit", submission.Name)
	}
	if err := submission.Settings.Validate(); err != nil {
		return err
	}
	digest, err := submission.digest()
	if err != nil {
		return err
	}
	if _, err := s.earlier(submission.Name, digest); err != nil {
		return err
	}
	oracle, err := s.config.Oracle(submission.Problem, "")
	if err != nil {
		return err
	}
	// The wait for a replica comes before the lock, so that it holds up nobody else.
	description, err := s.describe(ctx, submission, oracle)
	if err != nil {
		return err
	}

	s.admitting.Lock()
	defer s.admitting.Unlock()
	old, err := s.earlier(submission.Name, digest)
	if err != nil || old != nil && old.fingerprint == description.Fingerprint {
		return err
	}
	j, err := s.store(ctx, submission, digest, oracle, old != nil)
	if err != nil {
		return err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.jobs[submission.Name] = j
	s.enqueue(j)
	return nil
}

// describe lets clients see the submission for as long as it waits.
func (s *Service) describe(ctx context.Context, submission Submission, oracle spec.Oracle) (spec.Description, error) {
	arrival := &job{oracle: oracle, seen: run.Observation{
		Name: submission.Name, Problem: submission.Problem, Phase: run.Queued, Created: time.Now().UTC(),
		Settings: submission.Settings.WithDefaults(), Status: run.Status{Figures: run.NoFigures()},
	}}
	s.mutex.Lock()
	s.arriving = append(s.arriving, arrival)
	s.mutex.Unlock()
	description, err := oracle.Describe(ctx)
	s.mutex.Lock()
	s.arriving = slices.DeleteFunc(s.arriving, func(other *job) bool { return other == arrival })
	s.mutex.Unlock()
	if err != nil && ctx.Err() == nil && !errors.Is(err, spec.ErrBadInput) {
		err = status.Error(codes.FailedPrecondition, err.Error())
	}
	return description, err
}

// earlier returns the run that the same request made, if any, or else says why
// there is no room for a new one.
func (s *Service) earlier(name, digest string) (*job, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	j, taken := s.jobs[name]
	switch {
	case taken && j.record.Submission == digest:
		return j, nil
	case taken:
		return nil, status.Errorf(codes.AlreadyExists, "the run %q exists with another problem or other settings; choose another name, or delete that run", name)
	case len(s.queue) >= maxQueued:
		return nil, status.Errorf(codes.ResourceExhausted, "%d runs are already waiting", len(s.queue))
	}
	return nil, nil
}

// store builds the run's folder aside and renames it, so that a crash leaves all
// of it or none. A run that it supersedes gives way only once
// the new one has proved valid.
func (s *Service) store(ctx context.Context, submission Submission, digest string, oracle spec.Oracle, supersedes bool) (*job, error) {
	staging, dir := filepath.Join(s.config.Dir, stagingDir), filepath.Join(s.config.Dir, submission.Name)
	if _, err := os.Lstat(dir); err == nil && !supersedes {
		return nil, status.Errorf(codes.AlreadyExists, "the name %q is taken by a folder that is not one of the service's runs", submission.Name)
	}
	if err := os.RemoveAll(staging); err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(staging) }()
	if err := s.stage(ctx, staging, dir, submission, oracle); err != nil {
		return nil, err
	}
	if err := (record{Submission: digest, Phase: run.Queued}).save(staging); err != nil {
		return nil, err
	}
	if supersedes {
		if err := s.supersede(submission.Name); err != nil {
			return nil, err
		}
	}
	if err := run.Rename(staging, dir); err != nil {
		return nil, err
	}
	return loadJob(dir)
}

func (s *Service) stage(ctx context.Context, staging, dir string, submission Submission, oracle spec.Oracle) (err error) {
	manifest := run.Manifest{Source: s.config.Source, Settings: submission.Settings}
	if s.config.MemoryBudget > 0 {
		manifest.Settings.MemoryBudget = max(s.config.MemoryBudget/int64(s.config.MaxRuns), 1)
	}
	folder, err := run.Create(staging, manifest, false)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()
	m := &folder.Manifest
	m.InitialFile, err = upload(staging, initialFile, submission.Initial)
	if err != nil {
		return err
	}
	m.ReferenceFile, err = upload(staging, referenceFile, submission.Reference)
	if err != nil {
		return err
	}
	if _, err := folder.Prepare(ctx, oracle, s.config.Options); err != nil {
		return err
	}
	m.InitialFile = strings.Replace(m.InitialFile, staging, dir, 1)
	m.ReferenceFile = strings.Replace(m.ReferenceFile, staging, dir, 1)
	return folder.SaveManifest()
}

func upload(dir, name string, content []byte) (path string, err error) {
	if len(content) == 0 {
		return "", nil
	}
	path = filepath.Join(dir, name)
	return path, run.WriteAtomically(path, run.WriteBytes(content))
}
