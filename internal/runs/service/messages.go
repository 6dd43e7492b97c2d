package service

import (
	"math"
	"strings"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/runs/run"
	optimizerv1 "github.com/sglscv/sglscv/proto/sglscv/optimizer/v1"
)

const statusPrefix = "STATUS_"

func encodeSettings(s engine.Settings) *optimizerv1.Settings {
	message := &optimizerv1.Settings{
		Method: s.Method, MaxEvaluations: int64(s.MaxEvaluations), Tolerance: &s.Tolerance,
		Seed: s.Seed, Batch: int64(s.Batch), Step: s.Step, Level: convertPointer[int64](s.Level),
		Sampling: s.Sampling, Quadrature: s.Quadrature, IndexSet: s.IndexSet, Anisotropy: s.Anisotropy,
		MemorySize: s.MemorySize, Gate: s.Gate, Fill: s.Fill, Schedule: s.Schedule,
		Risk: s.Risk, Rarest: s.Rarest, MaxFailed: s.MaxFailed, Multilevel: s.Multilevel,
	}
	for _, level := range s.Levels {
		message.Levels = append(message.Levels, int64(level))
	}
	return message
}

func decodeSettings(message *optimizerv1.Settings) engine.Settings {
	if message == nil {
		message = &optimizerv1.Settings{}
	}
	s := engine.Settings{
		Method: message.Method, MaxEvaluations: int(message.MaxEvaluations), Tolerance: engine.DefaultTolerance,
		Rarest: message.Rarest, MaxFailed: message.MaxFailed, Multilevel: message.Multilevel,
		Options: method.Options{
			Risk: message.Risk, Seed: message.Seed, Batch: int(message.Batch), Step: message.Step, Level: convertPointer[int](message.Level),
			Sampling: message.Sampling, Quadrature: message.Quadrature, IndexSet: message.IndexSet, Anisotropy: message.Anisotropy,
			MemorySize: message.MemorySize, Gate: message.Gate, Fill: message.Fill, Schedule: message.Schedule,
		},
	}
	if message.Tolerance != nil {
		s.Tolerance = *message.Tolerance
	}
	for _, level := range message.Levels {
		s.Levels = append(s.Levels, int(level))
	}
	return s
}

// valid mends text that may quote a file or a solver, since protocol buffers take only UTF-8.
func valid(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

func encodeRun(o run.Observation) *optimizerv1.Run {
	message := &optimizerv1.Run{
		Name: o.Name, Problem: valid(o.Problem), Reason: valid(o.Reason), Waiting: valid(o.Waiting),
		Status:     optimizerv1.Status(optimizerv1.Status_value[statusPrefix+strings.ToUpper(string(o.Phase))]),
		CreateTime: timestamppb.New(o.Created), Settings: encodeSettings(o.Settings), Verdict: encodeVerdict(o.Verdict),
		Progress: &optimizerv1.Progress{
			Evaluations: int64(o.Evaluations), Work: o.Work, Rounds: int64(o.Rounds), Iterations: int64(o.Iterations),
			Objective: encodeNumber(o.Objective), ObjectiveError: encodeNumber(o.ObjectiveError),
			GradientNorm: encodeNumber(o.GradientNorm), ErrorEstimate: encodeNumber(o.ErrorEstimate),
			VarianceRatio: encodeNumber(o.VarianceRatio), Condition: encodeNumber(o.Condition),
			SpaceSize: int64(o.SpaceSize), MemorySize: int64(o.MemorySize),
			Resampled: int64(o.Resampled), GateTrips: int64(o.GateTrips), StepsUndone: int64(o.StepsUndone),
			OracleSeconds: o.Seconds.Oracle, MethodSeconds: o.Seconds.Method, RecordingSeconds: o.Seconds.Recording,
			BatchSize: int64(o.BatchSize), Retries: o.Retries,
		},
	}
	for _, note := range o.Notes {
		message.Notes = append(message.Notes, valid(note))
	}
	return message
}

func decodeRun(message *optimizerv1.Run) run.Observation {
	p := message.GetProgress()
	if p == nil {
		p = &optimizerv1.Progress{}
	}
	return run.Observation{
		Name: message.GetName(), Problem: message.GetProblem(), Reason: message.GetReason(),
		Phase:   run.Phase(strings.ToLower(strings.TrimPrefix(message.GetStatus().String(), statusPrefix))),
		Created: message.GetCreateTime().AsTime(), Settings: decodeSettings(message.GetSettings()),
		Verdict: decodeVerdict(message.GetVerdict()),
		Status: run.Status{
			BatchSize: int(p.BatchSize), Retries: p.Retries, Notes: message.GetNotes(), Waiting: message.GetWaiting(),
			Figures: run.Figures{
				Evaluations: int(p.Evaluations), Work: p.Work, Rounds: int(p.Rounds), Iterations: int(p.Iterations),
				Objective: decodeNumber(p.Objective), ObjectiveError: decodeNumber(p.ObjectiveError),
				GradientNorm: decodeNumber(p.GradientNorm), ErrorEstimate: decodeNumber(p.ErrorEstimate),
				VarianceRatio: decodeNumber(p.VarianceRatio), Condition: decodeNumber(p.Condition),
				SpaceSize: int(p.SpaceSize), MemorySize: int(p.MemorySize),
				Resampled: int(p.Resampled), GateTrips: int(p.GateTrips), StepsUndone: int(p.StepsUndone),
				Seconds: run.Seconds{
					Total:  p.OracleSeconds + p.MethodSeconds + p.RecordingSeconds,
					Oracle: p.OracleSeconds, Method: p.MethodSeconds, Recording: p.RecordingSeconds,
				},
			},
		},
	}
}

func encodeVerdict(v *run.Verdict) *optimizerv1.Verdict {
	if v == nil {
		return nil
	}
	message := &optimizerv1.Verdict{
		Rarest: encodeNumber(v.Rarest), Local: v.Local, SolverNoise: v.SolverNoise, NoiseLimited: v.NoiseLimited,
		Resumable: v.Resumable, ResumeWith: v.ResumeWith,
	}
	if f := v.Failures; f != nil {
		message.Failures = &optimizerv1.Failures{Probability: f.Probability, Where: valid(f.Where), Y: f.Y, Message: valid(f.Message)}
	}
	return message
}

func decodeVerdict(message *optimizerv1.Verdict) *run.Verdict {
	if message == nil {
		return nil
	}
	v := &run.Verdict{
		Rarest: decodeNumber(message.Rarest), Local: message.Local, SolverNoise: message.SolverNoise,
		NoiseLimited: message.NoiseLimited, Resumable: message.Resumable, ResumeWith: message.ResumeWith,
	}
	if f := message.Failures; f != nil {
		v.Failures = &run.Failures{Probability: f.Probability, Where: f.Where, Y: f.Y, Message: f.Message}
	}
	return v
}

func encodeNumber(n run.Number) *float64 {
	if !n.Known() {
		return nil
	}
	return new(float64(n))
}

func decodeNumber(x *float64) run.Number {
	if x == nil {
		return run.Number(math.NaN())
	}
	return run.Number(*x)
}

func convertPointer[To, From int | int64](from *From) *To {
	if from == nil {
		return nil
	}
	return new(To(*from))
}
