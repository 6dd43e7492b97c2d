"""The cost |u - (z, z²)|²/2 is least at the first two moments of z, which SciPy knows too."""
import numpy as np
import pytest
from scipy import stats

import sglscv

TOL = 1e-5


def mean_of(features, size, **problem):
    def cost(u, y):
        misfit = u - features(*y)
        return misfit @ misfit / 2, misfit

    found = sglscv.minimize(cost, size=size, **{"tol": TOL, **problem})
    assert found.status == "converged"
    return found.control


def assert_close(got, want, tolerance=3 * TOL):
    assert np.linalg.norm(got - want) <= tolerance * np.linalg.norm(want)


@pytest.mark.parametrize("case, law", [
    ("uniform", stats.uniform(-1, 3)),
    ("normal", stats.norm(loc=2e11, scale=1e10)),
    ("lognormal", stats.lognorm(0.3, scale=1e-4)),
    ("beta", stats.beta(2, b=5, loc=1, scale=4)),
    ("triangular", stats.triang(0.2, 10, 5)),
    ("weibull", stats.weibull_min(2.1, scale=8)),
    ("weibull", stats.expon(scale=3)),
    ("gumbel", stats.gumbel_r(30, 4)),
    ("truncated_normal", stats.truncnorm(-1, np.inf, 5, 2)),
    ("quantiles", stats.lognorm(0.3, loc=2)),
    ("quantiles", stats.weibull_min(3, loc=1)),
    ("quantiles", stats.gamma(4, scale=2)),
    ("quantiles", stats.gumbel_l(1, 2)),
    ("quantiles", stats.t(20, 3)),
    ("quantiles", stats.loguniform(1, 10)),
], ids=lambda value: getattr(getattr(value, "dist", None), "name", value))
def test_a_law_has_scipys_moments(case, law):
    assert sglscv.Problem(size=1, parameters={"y": law})._message().parameters[0].WhichOneof("law") == case
    mean, deviation = law.mean(), law.std()
    # The score z has the mean 1 and the second moment 2 only if both of SciPy's moments are met.
    assert_close(mean_of(lambda y: ((y - mean) / deviation + 1) ** np.array([1, 2]), 2, parameters={"y": law}), [1, 2])


@pytest.mark.parametrize("law, low, high", [
    (stats.norm(1, 2), 0, 2.5), (stats.lognorm(0.5, scale=2), -np.inf, 3), (stats.gamma(2), 4, np.inf)])
def test_a_truncated_law_has_scipys_conditional_moments(law, low, high):
    want = [law.expect(lambda y: y**k, lb=max(low, law.support()[0]), ub=high, conditional=True) for k in (1, 2)]
    assert_close(mean_of(lambda y: [y, y * y], 2, parameters={"y": sglscv.Truncated(law, low, high)}), want)


def test_a_histogram_is_a_law():
    law = stats.rv_histogram(([1, 3, 2], [0, 1, 2, 3]))
    assert_close(mean_of(lambda y: [y, y * y], 2, parameters={"y": law}, tol=1e-3),
                 [law.moment(1), law.moment(2)], 3e-3)


@pytest.mark.parametrize("correlation", [{("c", "a"): -0.6}, [[1, 0, -0.6], [0, 1, 0], [-0.6, 0, 1]]])
def test_correlation_beside_a_pinned_parameter(correlation):
    parameters = {"a": stats.norm(1, 2), "b": 7, "c": stats.lognorm(0.25)}
    # By Stein's lemma, Cov(a, c) = ρ σa σ E[c].
    c = parameters["c"].mean()
    assert_close(mean_of(lambda a, b, c: [a * c, b, c], 3, parameters=parameters, correlation=correlation),
                 [c - 0.6 * 2 * 0.25 * c, 7, c])


def test_scenarios_give_their_exact_weighted_average():
    a, b, weights = np.random.default_rng(1).random((3, 40))
    rows = set()

    def features(first, noise, second):
        rows.add((first, second))
        return [first * second, first + noise**2]

    got = mean_of(features, 2, parameters={"a": a, "noise": stats.norm(0, 1), "b": list(b)}, weights=weights)
    assert_close(got, [np.average(a * b, weights=weights), np.average(a, weights=weights) + 1])
    assert rows <= set(zip(a, b))


NORMALS = {name: stats.norm() for name in "abc"}


@pytest.mark.parametrize("problem, message", [
    ({"parameters": {"k": stats.norm(1, -1)}}, "parameter 'k': scipy.stats.norm is not defined"),
    ({"parameters": {"k": stats.norm([1, 2])}}, "several parameters"),
    ({"parameters": {"k": stats.gamma}}, "parameter 'k'"),
    ({"parameters": {"k": stats.poisson(3)}}, "a discrete law"),
    ({"parameters": {"k": (0, 1)}}, "no continuous SciPy law"),
    ({"parameters": {"k": sglscv.Truncated(stats.gamma(2), -2, -1)}}, "no probability"),
    ({"parameters": {"a": [1, 2], "b": [1, 2, 3]}}, '"b"'),
    ({"parameters": {"a": [1, np.nan]}}, "NaN"),
    ({"parameters": {"a": [1, 2]}, "weights": [1, 2, 3]}, "weights"),
    ({"parameters": NORMALS, "weights": [1, 2, 3]}, "weights are for scenarios"),
    ({"parameters": NORMALS, "correlation": np.eye(2)}, "there are 3 parameters"),
    ({"parameters": NORMALS, "correlation": 4 * np.eye(3)}, "the diagonal must be 1"),
    ({"parameters": NORMALS, "correlation": {("a", "d"): 0.5}}, "expected a pair of the parameters"),
    ({"parameters": NORMALS, "correlation": {("a", "b"): 0.5, ("b", "a"): 0.4}}, "not symmetric"),
    ({"parameters": NORMALS, "correlation": {("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}}, "semidefinite"),
])
def test_what_is_no_law_is_named(problem, message):
    with pytest.raises(ValueError, match=message):
        sglscv.minimize(lambda u, y: (0, u), size=1, **problem)
