"""What a run's folder remembers of a Python cost, so that it is never resumed with another.

A hash of the source would refuse a cost whose bug was mended, and miss a change in its data. So the
folder keeps one solve, which a resumed run repeats.
"""
from __future__ import annotations

import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ._cost import Answer, Vector
from ._solvers import Solver

FILE = "witness.npz"
# The relative difference that `optimizer check` lets pass between two solves.
SAME = 1e-5


class Witness:
    def __init__(self, folder: Path, settings: list[str]) -> None:
        self._path, self._settings = folder / FILE, settings
        self._lock, self._solves, self._level = threading.Lock(), 0, math.inf

    def record(self, u: Vector, y: Vector, level: int, answer: Answer) -> None:
        """Keep solves 1, 2, 4, ... of the finest level: the first is often at u = 0, where many terms vanish."""
        with self._lock:
            if level > self._level:
                return
            self._solves, self._level = self._solves + 1 if level == self._level else 1, level
            if self._solves.bit_count() == 1:
                aside = self._path.with_suffix(".tmp")
                with aside.open("wb") as file:
                    np.savez(file, u=u, y=y, level=level, value=answer[0], gradient=answer[1], settings=self._settings)
                    os.fsync(file.fileno())
                aside.replace(self._path)

    def verify(self, solver: Solver, sizes: list[int], parameters: int, noise: float) -> None:
        """Refuse other settings or another cost. Another description is for the optimizer to refuse."""
        if not self._path.exists():
            return
        with np.load(self._path) as file:
            then = dict(file)
        settings = then["settings"].tolist()
        if not set(self._settings) <= set(settings):
            raise ValueError(f"the run in {self._path.parent} began with {' '.join(settings) or 'the defaults'}, not "
                             f"{' '.join(self._settings)}; only tol, max_evals, rarest and max_failed may change")
        self._settings = settings
        level = self._level = int(then.get("level", 0))
        if level >= len(sizes) or (len(then["u"]), len(then["y"])) != (sizes[level], parameters):
            return
        value, gradient = _solve(solver, then["u"], then["y"], level)
        if (abs(value - then["value"]) > SAME * abs(value) + 10 * noise or gradient.shape == then["gradient"].shape
                and np.linalg.norm(gradient - then["gradient"]) > SAME * np.linalg.norm(gradient)):
            raise ValueError(
                f"cost has changed since the run in {self._path.parent} began: a solve that gave {then['value']:.8g} "
                f"now gives {value:.8g}, or another gradient. Start a new run from its control, with initial="
                f"sglscv.Result.load(folder).control; or, if that is only noise, delete {FILE} there")


def _solve(solver: Solver, u: Vector, y: Vector, level: int) -> Answer:
    over = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        try:
            answer = thread.submit(solver.solve, u, y, level, lambda: not over.is_set())
            while not answer.done():
                solver.attend()
            return answer.result()
        finally:
            over.set()
