"""Showing how a run is going."""
from __future__ import annotations

import sys
import time
from typing import Any, Callable

from ._programs import Optimizer

Progress = bool | Callable[[dict[str, Any]], object] | None

INTERVAL = 0.5
FIGURES = [("objective", "objective {:.5e}"), ("error_estimate", "error ~{:.1e}")]


class Meter:
    """Passes on the optimizer's figures, with the solves counted here, since its own count lags in a long run."""

    def __init__(self, progress: Progress) -> None:
        if progress is None:
            progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._show = progress if callable(progress) else self._draw if progress else lambda figures: None
        self._shown_at, self._shown_solves, self._width = 0.0, 0, 0
        self.solves = 0

    def update(self, optimizer: Optimizer) -> None:
        if self.solves > self._shown_solves and time.monotonic() - self._shown_at >= INTERVAL:
            self._shown_at, self._shown_solves = time.monotonic(), self.solves
            self._show({**optimizer.progress, "solves": self.solves})

    def _draw(self, figures: dict[str, Any]) -> None:
        known = [form.format(figures[key]) for key, form in FIGURES if key in figures]
        line = "  ".join([f"{figures['solves']:,} solves", *known])
        print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
        self._width = len(line)

    def close(self) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
