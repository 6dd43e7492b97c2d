"""Testing a cost before a long run."""
from __future__ import annotations

import contextlib
import dataclasses
from typing import Any

from . import _local, _solvers
from ._cost import Cost
from ._problem import Problem
from ._programs import flags


@dataclasses.dataclass(frozen=True, repr=False)
class Findings:
    """What `check` found. It is true if the cost passed, and prints as a line for each test."""

    passed: bool
    text: str

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self.text


def check(cost: Cost, *, workers: int = 0, seed: int | None = None, strict: bool = False, **problem: Any) -> Findings:
    """Test on a few dozen solves that cost's answers repeat, and that its gradient belongs to its value.

    `problem` holds the keywords of `Problem`. With `strict`, a warning fails too. Use it as `assert check(...)`.
    """
    described = Problem(**problem)
    message = described._message()
    with contextlib.closing(_solvers.start(described._solve(cost), workers)) as solver:
        optimizer = _local.run(["check", *flags({"seed": seed, "strict": strict})], message, solver)
    if not optimizer.output:
        raise optimizer.error()
    return Findings(optimizer.wait() == 0, optimizer.without_address("".join(optimizer.output)).rstrip())
