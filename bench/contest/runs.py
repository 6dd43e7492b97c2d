"""Running auto and the floor on the problems, on all cores."""
import contextlib
import itertools
import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from unittest import mock

import numpy as np
import sglscv
from sglscv._programs import find

from . import ROOT
from .floor import floor
from .held_out import HELD_OUT
from .judge import Judge
from .problem import Array
from .tuned import TUNED

PROBLEMS = TUNED | HELD_OUT


@dataclass(frozen=True)
class Match:
    """The excesses on one problem with one budget: the start's, and one for each seed."""

    problem: str
    budget: int
    start: float
    floors: list[float]
    autos: list[float]

    @property
    def floor(self) -> float:
        """Keeping the start is free, so the floor is never above it."""
        return min(median(self.floors), self.start)

    @property
    def auto(self) -> float:
        return median(self.autos)

    @property
    def behind(self) -> bool:
        return self.auto > 1.5 * self.floor + 1e-3

    @property
    def worse(self) -> int:
        """The number of auto's runs that ended worse than the start."""
        return sum(excess > 1.001 * self.start for excess in self.autos)


def play(names: Sequence[str], budgets: Sequence[int], seeds: int, optimizer: Path | None = None,
         jobs: int | None = None) -> list[Match]:
    """Return a match for each problem and budget. Without an optimizer, the checkout's is built."""
    # A fork after gRPC has started can hang.
    context = multiprocessing.get_context("spawn")
    with _on_path(optimizer), ProcessPoolExecutor(jobs, context) as pool:
        runs = {key: pool.submit(_auto, *key) for key in itertools.product(names, budgets, range(seeds))}
        try:
            judged = [pool.submit(_judge, name, {budget: [runs[name, budget, seed].result() for seed in range(seeds)]
                                                 for budget in budgets}) for name in names]
            return [match for matches in judged for match in matches.result()]
        finally:
            pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _on_path(optimizer: Path | None) -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "optimizer")
        if optimizer is None:
            subprocess.run(["go", "build", "-o", program, "./cmd/optimizer"], cwd=ROOT, check=True)
        else:
            program.symlink_to(optimizer.resolve(strict=True))
        with mock.patch.dict(os.environ, PATH=f"{folder}{os.pathsep}{os.environ['PATH']}"):
            if not program.samefile(found := find("optimizer")):
                raise RuntimeError(f"sglscv prefers {found} to the optimizer of this contest; move it away")
            yield


def _auto(name: str, budget: int, seed: int) -> Array | None:
    """Return auto's design, or None if the run fails."""
    problem = PROBLEMS[name]

    def cost(u: Array, y: Array) -> tuple[float, Array]:
        values, slopes = problem.cost(u[:, None], y[:, None])
        return values[0], slopes[:, 0]

    bounds = (problem.lower, problem.upper) if problem.bounded else None
    try:
        return sglscv.minimize(cost, parameters=problem.laws, initial=problem.start, bounds=bounds, tol=1e-2,
                               max_evals=budget, seed=seed, progress=False).control
    except sglscv.RunFailed as error:
        print(f"{name} with {budget} solves and seed {seed}: {error}", file=sys.stderr)
        return None


def _judge(name: str, designs: dict[int, list[Array | None]]) -> list[Match]:
    problem = PROBLEMS[name]
    judge = Judge(problem)
    start = judge.excess(problem.start)
    return [Match(name, budget, start, [judge.excess(floor(problem, budget, seed)) for seed in range(len(controls))],
                  [np.inf if u is None else judge.excess(u) for u in controls]) for budget, controls in designs.items()]
