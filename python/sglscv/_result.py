"""A run's results."""
from __future__ import annotations

import csv
import dataclasses
import html
import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from ._cost import Vector


@dataclasses.dataclass(frozen=True, eq=False)
class Result:
    """How a run ended. A notebook shows its report. A figure that the method lacks is NaN.

    control: The design that was found.
    objective, objective_error: Its mean cost or risk, and the standard error of that.
    improvement, improvement_error: How much lower that is than at the start, and the standard error of this.
        Both are 0 if the design is the start.
    status, reason: "converged", "budget", "interrupted" or "failed", and a sentence on why.
    evaluations: The solves that it took.
    error_estimate: The estimated relative error in the control.
    notes: Remarks of the method, which are worth reading.
    verdict: Figures for what the notes say: "rarest", "local", "solver_noise", "noise_limited", "resumable"
        and, where they apply, "failures" and "resume_with".
    history: The columns of history.csv, with an entry for each round.
    summary: All of result.json.
    report: The text of report.html.
    folder: Where the files are, unless they were temporary.
    """

    control: Vector
    objective: float
    objective_error: float
    status: str
    reason: str
    evaluations: int
    error_estimate: float
    notes: list[str]
    verdict: dict[str, Any]
    history: dict[str, Vector] = dataclasses.field(repr=False)
    summary: dict[str, Any] = dataclasses.field(repr=False)
    report: str = dataclasses.field(repr=False)
    folder: Path | None
    improvement: float = math.nan
    improvement_error: float = math.nan

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Result:
        """Read the folder of any run."""
        folder = Path(folder)
        summary = json.loads((folder / "result.json").read_text("utf-8"))
        figures = {key: math.nan if summary.get(key) is None else float(summary[key])
                   for key in ("objective", "objective_error", "error_estimate", "improvement", "improvement_error")}
        report = folder / "report.html"
        return cls(
            control=_numbers(_columns(folder / "control.csv")["u"]),
            status=summary["status"], reason=summary["reason"], evaluations=summary["evaluations"],
            notes=summary.get("notes", []), verdict=summary.get("verdict", {}), summary=summary, folder=folder,
            history={name: _numbers(cells) for name, cells in _columns(folder / "history.csv").items()},
            report=report.read_text("utf-8") if report.exists() else "", **figures)

    def _repr_html_(self) -> str | None:
        if not self.report:
            return None
        # A frame keeps the report's styles and the notebook's apart.
        return (f'<iframe sandbox="allow-scripts" title="sglscv report" srcdoc="{html.escape(self.report)}" '
                'style="width: 100%; height: 800px; border: 0"></iframe>')


def _columns(path: Path) -> dict[str, list[str]]:
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return {name: [row[k] for row in rows] for k, name in enumerate(header)}


def _numbers(cells: list[str]) -> Vector:
    return np.array([float(cell or "nan") for cell in cells])
