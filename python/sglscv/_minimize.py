"""The whole job in one call."""
from __future__ import annotations

import contextlib
import dataclasses
import logging
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any, Mapping

from . import _local, _protocol, _solvers
from ._cost import Answer, Cost, Vector
from ._errors import RunFailed
from ._problem import Problem
from ._programs import flags
from ._progress import Meter, Progress
from ._result import Result
from ._witness import Witness

# The flags that a resumed run takes anew. All others are fixed when it begins.
CHANGEABLE = {"tol", "max_evals", "rarest", "max_failed",
              "solve_timeout", "oracle_wait", "checkpoint_every", "metrics_listen", "log_level"}


def minimize(cost: Cost, *, tol: float | None = None, max_evals: int | None = None, risk: str | None = None,
             rarest: float | None = None, max_failed: float | None = None, seed: int | None = None,
             batch: int | None = None, method: str | None = None, options: Mapping[str, Any] | None = None,
             workers: int = 0, out: str | os.PathLike[str] | None = None, resume: bool = False,
             overwrite: bool = False, progress: Progress = None, **problem: Any) -> Result:
    """Find the u that minimizes the mean of cost(u, y) over the uncertain y, or another risk.

    cost takes two NumPy arrays, and returns its value and its partial derivatives with respect to u.
    It raises `SolveFailed` where its solver has no answer. Any other exception ends the run and is
    raised here, as is Ctrl-C, once the work so far is stored. `problem` holds the keywords of `Problem`.

    tol: The estimated relative error in u at which to stop; 1e-4 by default.
    max_evals: The most solves to spend.
    risk: "mean", "cvar:0.95", "mean-stddev:K", "mean-variance:K" or "entropic:K".
    rarest: The probability of the rarest event that must not be missed.
    max_failed: The probability of y on which the solver may fail.
    seed, batch, method: As the flags of `optimizer run`.
    options: Its other flags, as in {"solve_timeout": "2h"}.
    workers: Forked processes that solve at once. With 0, cost is called on this thread.
    out: The folder for results and checkpoints. Without one they are temporary, unless the run is cut short.
    resume: Go on with the run in `out`, if there is one. `tol`, `max_evals`, `rarest` and `max_failed` may
        then change.
    overwrite: Replace the run in `out`.
    progress: Whether to show a line of progress, as is the default in a terminal or a notebook; or a
        function that takes the figures so far.

    Bad input raises ValueError, and a run that cannot finish raises `RunFailed`.
    """
    described = Problem(**problem)
    message, solve = described._message(), described._solve(cost)
    settings = {"tol": tol, "max_evals": max_evals, "risk": risk, "rarest": rarest, "max_failed": max_failed,
                "seed": seed, "batch": batch, "method": method}
    settings.update({key.replace("-", "_"): value for key, value in (options or {}).items()})
    fixed = flags({key: value for key, value in settings.items() if key not in CHANGEABLE})
    changeable = flags({key: value for key, value in settings.items() if key in CHANGEABLE})
    resuming = _resumes(out, resume, overwrite)

    folder = Path(tempfile.mkdtemp(prefix="sglscv-") if out is None else out).absolute()
    arguments = ["resume", str(folder)] if resuming else ["run", f"--out={folder}", f"--overwrite={overwrite}", *fixed]
    witness, meter = Witness(folder, fixed), Meter(progress)

    def on_answer(u: Vector, y: Vector, level: int, answer: Answer) -> None:
        witness.record(u, y, level, answer)
        meter.solves += 1

    keep, earlier = out is not None, _written(folder)
    try:
        with contextlib.closing(_solvers.start(solve, workers)) as solver, contextlib.closing(meter):
            if resuming:
                witness.verify(solver, _protocol.sizes(message), len(message.parameters), message.noise)
            optimizer = _local.run(arguments + changeable, message, solver, on_answer=on_answer, watch=meter.update)
        if optimizer.wait() != 0:
            raise optimizer.error()
        return dataclasses.replace(Result.load(folder), folder=folder if keep else None)
    except BaseException as error:
        if meter.solves:
            keep = True
            _advise(error, folder, Result.load(folder) if _written(folder) not in (None, earlier) else None)
        raise
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)


def _resumes(out: str | os.PathLike[str] | None, resume: bool, overwrite: bool) -> bool:
    if resume and (overwrite or out is None):
        raise ValueError("resume=True needs the run's folder as out, and excludes overwrite=True")
    exists = out is not None and Path(out, "run.json").exists()
    if exists and not resume and not overwrite:
        raise FileExistsError(f"{out} already holds a run: pass resume=True to go on with it, or overwrite=True")
    return exists and resume


def _written(folder: Path) -> int | None:
    """Return when the folder's results were written."""
    try:
        return (folder / "result.json").stat().st_mtime_ns
    except OSError:
        return None


def _advise(error: BaseException, folder: Path, result: Result | None) -> None:
    if isinstance(error, (KeyboardInterrupt, RunFailed)):
        setattr(error, "result", result)
    # An exception in the cost is the user's to mend, whatever the optimizer made of it.
    verdict = result.verdict if result and isinstance(error, RunFailed) else {}
    needed = "".join(", " + flag.removeprefix("--").replace("-", "_", 1) for flag in verdict.get("resume_with", []))
    advice = ("sglscv: the work so far is stored. "
              f"To go on, call minimize with out={str(folder)!r}, resume=True{needed}.")
    if not verdict.get("resumable", True):
        advice = f"sglscv: the work so far is stored in {folder}."
    if add_note := getattr(error, "add_note", None):  # since Python 3.11
        add_note(advice)
    else:
        logging.getLogger("sglscv").warning("%s", advice)
