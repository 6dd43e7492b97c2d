"""The exceptions of the package."""
from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class SolveFailed(Exception):
    """For a cost to raise when its solver has no answer at this u and y, as when Newton's method diverges.

    The run may then go on, with a shorter step or within `max_failed`. Any other exception is a bug, and ends it.
    """

    __module__ = "sglscv"


class RunFailed(RuntimeError):
    """The optimizer could not finish. `result` is its best answer so far, if it has one."""

    __module__ = "sglscv"
    result: Result | None = None
