// Package tuning holds the constants that steer auto. One set serves every
// problem, so each is a pure number, relative to something that the run measures.
// Constants that only guard against rounding, or that belong to one textbook
// formula, stand beside that formula.
package tuning

// Sampling.
const (
	// PriorShare of the draws follow the law itself. That bounds the weights by its
	// inverse, and is how an event that no polynomial expects gets drawn.
	PriorShare = 0.3
	// The first stage has FirstStage draws and one for each coordinate, up to
	// FirstParameters: about enough for a linear fit.
	FirstStage, FirstParameters = 10, 24
	// A later stage has StageShare of the draws so far and StageBase more. A larger
	// share overshoots the tolerance, and a smaller one takes more rounds and fits. The
	// first CheapDraws count half, since a fit of so few takes a millisecond.
	StageShare, StageBase, CheapDraws = 0.16, 10.0, 400.0
	// The focus has Anchors, and draws once the best measure would lower the variance by
	// FocusGain, which a normal residual's does not. It then takes up to FocusShare of the
	// draws that are not the law's own; the rest keep a polynomial fit stable.
	Anchors, FocusGain, FocusShare = 32, 2.5, 0.85
	// RoughGain is enough where the cost is neither quadratic nor fitted, as with a limit.
	RoughGain = 1.0
	// Earlier stages keep at most FocusMemory of the anchors, or half of that after a far move.
	FocusMemory = 0.8
	// The control variate is shrunk if that leaves under ShrinkGain of a stage's variance, which
	// chance seldom does. Below FullTrust the fit's own mean is not believed, and below
	// LeastTrust a risk does without the fit.
	ShrinkGain, FullTrust, LeastTrust = 0.7, 0.8, 0.5
	// The risk of n draws in its tail is off by about TailDraws / n of the cost's spread.
	TailDraws = 2.0
	// A fit explains the gradient if it leaves under one part in Explained of its variance.
	Explained = 10.0
	// CensusRows or fewer values of y are all evaluated: a stage is soon as large anyway.
	CensusRows = 64
	// FirstTail is the mass at first left out of each infinite tail: 3.7σ of a normal law.
	FirstTail = 1e-4
	// The tails may cost TailShare of the accuracy, which adds 0.5% to the error.
	TailShare = 0.1
	// TailGrowth allows for a cost that still grows beyond the edge. It covers one
	// like exp(2.4 t) at 5σ, which is a lognormal σ of 1.2 squared.
	TailGrowth = 2.0
	// TailWeight is the share of a risk's weight that a tail may keep unopened. It is
	// twice what FirstTail has of CVaR at 0.99, and an infinite risk always has more.
	TailWeight = 0.02
)

// The fit. A score is a coefficient's squared size over the variance of its estimate.
const (
	// Terms are added and kept above KeepScore. At 1 a term just pays for its noise.
	KeepScore = 1.5
	// Patience is how fast the prior of a term that once mattered may fall, since
	// one noisy pass must not undo the space.
	Patience = 10.0
	// FreedomShare of the draws may go into coefficients. The rest keep the residuals honest.
	FreedomShare = 0.8
	// CandidatesPerTerm neighbours are tried for each term, which costs about as much as a pass.
	// A space that is nearly full tries only CandidatesPerPlace for each free place.
	CandidatesPerTerm, CandidatesPerPlace = 3, 30
	// CostShare is the say that the cost has in choosing terms, so that a parameter
	// which moves only the cost does not blur the objective.
	CostShare = 0.1
	// Passes go on while each cuts the noise to PassGain of the one before, up to
	// MaxPasses. Past CheapTerms, a space that suits its memory gets one for each stage.
	PassGain, MaxPasses, CheapTerms = 0.7, 10, 200
	// MaxTerms and MaxMemory draws bound a fit's time, at about 2e10 operations.
	MaxTerms, MaxMemory = 1000, 8000
	// A fit with all its terms is renewed once LagShare as many draws have come as
	// it was made on, which costs a few percent of variance, or if their variance is
	// LagSurprise times what it expected.
	LagShare, LagSurprise = 0.5, 3.0
	// MaxStages controls share a fit, since each needs terms of its own. One with
	// under UselessStage of the newest one's information changes no estimate.
	MaxStages, UselessStage = 16, 0.01
	// MaxDegree resolves a feature of 1% of a range. MaxUnboundedDegree resolves
	// exp(3 t) over all of a normal law that a float64 can tell from 1.
	MaxDegree, MaxUnboundedDegree = 120, 60
	// A positive coordinate whose bounds are WideRange apart may be a divisor, so
	// polynomials in its logarithm are tried: at once with under CurvatureDraws,
	// which seldom show a curvature, and later if the fit bends that way.
	WideRange, CurvatureDraws = 4, 60
	// A change of tilt is tried from LeastTilt for each standard deviation, where 1%
	// of the terms' energy is in their neighbours. Large terms ask for more than suits
	// the small ones, which decide the error, so MaxTilt ends it where the draws of a
	// normal coordinate have moved by one deviation.
	LeastTilt, MaxTilt = 0.1, 0.5
	// A fit is shortest in the functions that it was pruned in, so a tilt may lengthen
	// it by TiltAllowance for each term.
	TiltAllowance = 0.15
	// SketchWidth functionals measure a gradient's length to about a fifth.
	SketchWidth = 16
	// StorageShare of the fit's residual is the precision at which gradients are
	// stored. It adds 0.02% to the noise.
	StorageShare = 0.02
)

// The search for kinks and jumps.
const (
	// A coordinate that needs RoughDegree is not as smooth as most PDEs are.
	RoughDegree = 8
	// SearchAfter draws are the fewest that show a rate of convergence.
	SearchAfter = 80
	// SearchShare of the evaluations so far may go into a search that finds nothing.
	SearchShare = 0.12
	// MaxElements bounds the pieces of a coordinate, since each multiplies its terms.
	MaxElements = 12
)

// The Hessian model.
const (
	// The first rule has at most FirstRule points, and as few as integrate the
	// gradient to RuleTolerance. Every direction costs a solve at each point.
	FirstRule, RuleTolerance = 8, 0.1
	// MaxRule points, from among RuleCandidates draws, cost as much as a large stage.
	MaxRule, RuleCandidates = 128, 400
	// RuleBackground is the weight of functions that the gradient did not show,
	// beside 1 for those that it did.
	RuleBackground = 0.2
	// Points that are free to move integrate PlacedDegree functions of each coordinate,
	// with the weight PlacedBackground: the Hessian is rougher in y than a first fit of the
	// gradient shows. More than PlaceSweeps over the points gain nothing.
	PlacedDegree, PlacedBackground, PlaceSweeps = 6, 1.0, 5
	// DifferenceLength of the control leaves 1e-5 of a third derivative, and 1e-11 of rounding.
	DifferenceLength = 1e-5
	// NoiseMargin is how many times the solver's noise the flattest direction's effect should be.
	NoiseMargin = 100.0
	// Differences go on until unknown directions may change the step by no more than
	// Forcing of its length or DoubtShare of the tolerance, or until their part of it
	// is within Discrepancy of their noise.
	Forcing, DoubtShare, Discrepancy = 0.1, 0.5, 1.5
	// Noise is no reason to stop while differences have taken under DifferenceShare of the run.
	DifferenceShare = 0.15
	// The lowest curvature has converged when the last quarter of the directions
	// lowered it by less than ConvergedRatio. Before that, unknown directions may be
	// UnconvergedDoubt times flatter still.
	ConvergedRatio, UnconvergedDoubt = 1.5, 100.0
	// SpillLimit times the highest curvature seen is the most that unknown directions get.
	SpillLimit = 10.0
	// A direction that an earlier Hessian had flat keeps OldFlatness of that one's highest curvature, which still sends a step to a bound.
	OldFlatness = 1e-3
	// MaxDirections bounds the cubic cost of the eigenvalue problem.
	MaxDirections = 320
	// MaxBlocks is the memory of L-BFGS, at the top of the usual range since solves are dear.
	MaxBlocks = 20
	// A move corrects the model if its noise is under SecantNoise of what it showed.
	SecantNoise = 0.3
	// Held directions that are HeldFlatter than the free ones would decide the fit's terms.
	HeldFlatter = 5.0
	// An image is stored to ImageShare of the lowest curvature. That counts as at most
	// PenaltyReach times a declared penalty, so that the error stays below the penalty.
	ImageShare, PenaltyReach = 0.01, 30
	// LeastModelError is the most trust that the model gets in a verdict, and
	// LeastMoveError the most before one, where it only weighs old draws.
	LeastModelError, LeastMoveError = 0.15, 0.05
	// MostDrift is an error beyond which a model says nothing.
	MostDrift = 3.0
	// A model whose steps are off by PoorModel gains only a factor of two from a
	// stage, and is checked. One that is off by FailedCheck is replaced.
	PoorModel, FailedCheck = 0.5, 0.7
)

// The pilot.
const (
	// A pilot saves no time if one round can measure FewDirections on the rule.
	FewDirections = 16
	// PilotForcing and PilotShare stand for Forcing and DifferenceShare, where a
	// direction costs a single solve.
	PilotForcing, PilotShare = 0.02, 0.4
	// The rule has PointsPerSpread for each length of the control by which one y moves
	// it, up to CalibratingRule. Fewer cost more in draws than they save.
	PointsPerSpread, CalibratingRule = 6.0, 12
	// Calibrations go on until the pilot may change the step by no more than
	// CalibrationForcing of its length, or CalibrationNoise of its noise.
	CalibrationForcing, CalibrationNoise = 0.15, 0.35
	// A penalty that is not declared is taken as PenaltyShare of the pilot's lowest
	// curvature, which comes down to it only slowly.
	PenaltyShare = 0.6
	// The rule is chosen again when the draws have grown RuleAge times, since the first
	// fits know nothing of how the parameters interact.
	RuleAge = 5
	// For PilotStages, noise rather than the model is the likely cause of a poor step.
	PilotStages = 16
	// A pilot that is off by FailedPilot in the energy norm is stiff in other directions than the mean.
	FailedPilot = 1.5
)

// Steps.
const (
	// UnitSpread is the ratio within which sizes count as alike. Its square is
	// what they then add to the Hessian's condition number.
	UnitSpread = 6.0
	// FirstRadius lengths let a Newton step on an ill-conditioned quadratic through.
	FirstRadius = 1000.0
	// A cost whose curvature changes by under QuadraticDrift over a step counts as quadratic.
	QuadraticDrift = 0.2
	// One that changes by under ExactDrift is trusted for steps QuadraticReach times as long.
	ExactDrift, QuadraticReach = 1e-3, 3.0
	// After a move of FarMove of the control on any other cost, old gradients are useless.
	FarMove = 0.1
	// A descent ends when its next step is DescentForcing of the way so far, which is below
	// the rule's own error, or after MaxTrials. The opening's steps are cheap and are a survey
	// too, so it goes on to OpeningForcing. After a measured step, SettledForcing is left to sampling.
	DescentForcing, OpeningForcing, SettledForcing, MaxTrials = 0.02, 0.003, 0.3, 14
	// It also ends once SlowTrials have added under SlowGain to its gain.
	SlowTrials, SlowGain = 4, 0.005
	// On a sample of a cost that is not quadratic, it ends once two steps each offer under SampledGain of its gain.
	SampledGain = 0.02
	// A descent's correction fades once it has gone FadingTravel of the control, even if no step was bent.
	FadingTravel = 0.3
	// Descents grow their rule up to RuleBase points and RulePerEntry for each entry of the control. The
	// correction gives the gradient, so more could only improve a Hessian that has no more rows.
	RuleBase, RulePerEntry = 10, 6
	// A descent is made once its step promises MoveSignal times the gain that noise alone would.
	MoveSignal = 1.5
	// After IdleStages without one, the noise is no longer what a descent would have to beat.
	IdleStages = 3
	// A descent takes about UsualTrials, so a rule has no more points than that allows.
	UsualTrials = 8
	// The opening may take FirstTrials or a tenth of the budget, up to MaxOpening.
	FirstTrials, MaxOpening = 20, 100
	// There is none with a WideBatch and over HurriedBudget, within which even a cost with a limit converges.
	WideBatch, HurriedBudget = 4, 5000
	// Damping is Powell's share of its curvature that the model keeps along a step.
	Damping = 0.2
	// A step that loses WildRatio times what it should have gained teaches no curvature.
	WildRatio = 1e3
	// The stage before a descent has DrawsPerPoint for each point of its rule.
	DrawsPerPoint = 3
	// Probing the scales takes six solves or more. It comes before the opening from a ProbingBudget,
	// if there are no bounds to go by, and after it from a RescalingBudget.
	ProbingBudget, RescalingBudget = 60, 300
	// The centre moves when the model's error over the step is MoveShare of the noise.
	// Staying costs 8% of accuracy then, and moving costs solves and terms.
	MoveShare = 0.4
)

// The answer.
const (
	// Two controls are compared on one in PairShare of the solves so far, from FewestPairs to MostPairs.
	PairShare, FewestPairs, MostPairs = 60, 6, 64
	// The fewest are at most one in TinyShare of the budget.
	TinyShare = 5
	// They take more only up to one in PatientShare, while AmpleBudget times the solves so far are left.
	PatientShare, AmpleBudget = 16, 3
	// A move leaves one in JudgingShare of the solves so far for the stage that judges it.
	JudgingShare = 12
	// The start gives way once the chance that it is better is under StartDoubt, or to a minimizer that is
	// over Indistinct times its error away. A later answer is compared down to AnswerDoubt.
	StartDoubt, AnswerDoubt, Indistinct = 0.05, 0.2, 2.0
	// A gain of ClearGain standard errors between two stages needs no pairs.
	ClearGain = 5.0
	// After MostLosses centres in a row that are clearly worse than the answer, the run returns to it.
	MostLosses = 3
)

// Levels.
const (
	// RoughError is near enough for a Hessian to hold, and for a finer level's
	// first draws to stay of use. Coarse levels are themselves about that far off.
	RoughError = 0.03
	// A base that is too coarse gives way to the next level if that costs at most DearestBase,
	// while the run has taken under RiskedWork, which is a seventh of an easy run on one level.
	DearestBase, RiskedWork = 0.15, 20
	// So does one whose curvature is off by CoarseBase, since every term then lags behind the steps.
	CoarseBase = 0.3
	// The power method takes up to PowerSteps, while its ratio grows by PowerGrowth. One is enough if it
	// is below what a single direction that is off by AlikeLevels would show.
	PowerSteps, PowerGrowth, AlikeLevels = 4, 1.5, 0.2
	// DriftMargin allows for other directions and other y than the ones that were measured.
	DriftMargin = 1.5
	// A round aims at RoundGain of the error, since rates of convergence hold no farther, and the last at
	// GoalShare of the goal, so that one more is seldom needed. A fit's variance falls like the
	// draws to the power −FitRate, since its residual falls too.
	RoundGain, GoalShare, FitRate = 0.5, 0.98, 3.0
	// Guides serve up to MaxGuided draws, at which their cubic cost is about that of a fit.
	MaxGuided = 200
	// A difference with over UnrelatedShare of the base's variance saves no work.
	UnrelatedShare = 0.5
	// One that RoughDraws do not explain, while the base's fit is RoughRatio times better, is noise. It
	// is not worth averaging for over RoughWork, which is a long run on one level.
	RoughDraws, RoughRatio, RoughWork = 24, 200, 1500
)

// The certificate.
const (
	// ScatterDraws random errors give an error's shape, and FewScatterDraws compare two measures of it.
	ScatterDraws, FewScatterDraws = 12, 4
	// The fit's mean is believed within Agreement standard errors of the certified one,
	// which a perfect fit leaves once in a hundred stages. Beyond Discord, the
	// distance counts in place of the standard error.
	Agreement, Discord = 2.5, 1.5
	// CurvatureSpread bounds how far the Hessian at one y is from the mean one. A
	// larger residual than that explains is a rare event, not an old control.
	CurvatureSpread = 3.0
	// A flat direction with HiddenShare of the usual share of a random vector is
	// surely found, and most with less are too. With FewEntries in the control, a
	// full search is cheap, and the share is cubed.
	HiddenShare, FewEntries = 0.2, 48
	// After Remeasurements of a curvature that noise hides, the noise is to blame and not the steps.
	Remeasurements = 4
	// A model that is still in doubt after PatientSolves is searched for flat directions.
	PatientSolves = 1000
	// An error of HopelessError times the control after HopelessDraws would take
	// millions more to become small.
	HopelessError, HopelessDraws = 30.0, 2000
	// Every verdict rests on FewestDraws, with which a sample variance starts to mean
	// something, and on enough near the answer for a small event of probability Rarest.
	FewestDraws, Rarest = 60, 0.5
)
