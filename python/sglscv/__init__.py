"""Find the design that does best when a model's inputs are uncertain and every solve is expensive.

    found = sglscv.minimize(cost, size=17, parameters={"k": scipy.stats.norm(1, 0.1)})

`minimize` is the whole job in one call. `check` tests a gradient, `serve` offers a cost to
optimizers on other machines, and `Client` talks to an optimizer service. The first three describe
their problem by the keywords of `Problem`. The numerics are in the `optimizer` program.
"""
from ._check import Findings, check
from ._client import Client
from ._errors import RunFailed, SolveFailed
from ._laws import Truncated
from ._levels import Level
from ._minimize import minimize
from ._problem import Problem
from ._result import Result
from ._serve import serve

__all__ = [
    "Client", "Findings", "Level", "Problem", "Result", "RunFailed", "SolveFailed", "Truncated",
    "check", "minimize", "serve",
]
