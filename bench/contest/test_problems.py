"""That the problems are what they claim to be, and the judge right about them."""
import numpy as np
import pytest

from .floor import descend
from .held_out import HELD_OUT
from .judge import Judge
from .problem import Array, Problem
from .runs import PROBLEMS


def anywhere(problem: Problem, rng: np.random.Generator) -> Array:
    if problem.bounded:
        return rng.uniform(problem.lower, problem.upper)
    return problem.start * rng.normal(1, 1, len(problem.start))


@pytest.mark.parametrize("name", PROBLEMS)
def test_costs_are_positive_and_gradients_match_differences(name: str) -> None:
    problem, rng = PROBLEMS[name], np.random.default_rng(1)
    ys = problem.draws(64, 1)
    for u in problem.start, anywhere(problem, rng), anywhere(problem, rng):
        values, slopes = problem.cost(u[:, None], ys)
        assert values.min() >= 0 and values.mean() > 0 and slopes.shape == (len(u), 64)
        for i, step in enumerate(1e-6 * np.where(u == 0, 1, abs(u))):
            up, down = (problem.cost((u + side * step * np.eye(len(u))[i])[:, None], ys)[0] for side in (1, -1))
            assert (abs((up - down) / 2 - step * slopes[i]) <= 1e-5 * step * abs(slopes[i]) + 1e-12 * values).all()
        # Auto asks for one draw at a time.
        value, slope = problem.cost(u[:, None], ys[:, :1])
        np.testing.assert_allclose([*value, *slope[:, 0]], [values[0], *slopes[:, 0]], rtol=1e-9)


@pytest.mark.parametrize("name", HELD_OUT)
def test_other_draws_and_starts_find_nothing_better(name: str) -> None:
    problem, rng = HELD_OUT[name], np.random.default_rng(2)
    judge, other = Judge(problem), Judge(problem, seed=998)
    # These are well below the 0.1% that the contest overlooks.
    assert -1e-6 < judge.excess(other.best) < 3e-4
    ys = problem.draws(512, 3)
    for _ in range(4):
        assert judge.excess(descend(problem, anywhere(problem, rng), ys, 300)[0]) > -1e-6


def test_the_judge_finds_the_coolers_exact_minimizer() -> None:
    # Only some 40 of its draws pass the limit. That puts the least cost 3% off, but hardly moves an excess.
    assert 0 <= Judge(PROBLEMS["cooler"]).excess(np.array([20.39])) < 3e-4
