"""The true mean cost of a design, against the best one."""
from .floor import descend
from .problem import Array, Problem


class Judge:
    """It has far more draws than any budget buys, and a seed that no run uses."""

    def __init__(self, problem: Problem, seed: int = 999) -> None:
        self._problem, self._draws = problem, problem.draws(2**14, seed)
        # A small sample does most of the way for little.
        near, _ = descend(problem, problem.start, self._draws[:, :512], 400)
        self.best, _ = descend(problem, near, self._draws, 100)
        self.least = problem.mean(self.best, self._draws)

    def excess(self, u: Array) -> float:
        """Return the mean cost of u over the least one, less 1."""
        return self._problem.mean(u, self._draws) / self.least - 1
