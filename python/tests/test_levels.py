import numpy as np
import pytest
from scipy import sparse, stats

import sglscv


def rod(cells):
    """The cost 1/2 ∫ k (u - sin(k x))² of a P1 function, with its mass matrix."""
    x, h = np.linspace(0, 1, cells + 1), 1 / cells
    mass = h / 6 * sparse.diags([1, np.r_[2, np.full(cells - 1, 4), 2], 1], [-1, 0, 1], (cells + 1,) * 2, dtype=float)

    def cost(u, y):
        miss = u - np.sin(y[0] * x)
        return y[0] * miss @ (mass @ miss) / 2, y[0] * (mass @ miss)
    return cost, mass


def interpolation(fine, coarse):
    return np.transpose([np.interp(np.linspace(0, 1, fine + 1), np.linspace(0, 1, coarse + 1), unit)
                         for unit in np.eye(coarse + 1)])


COST, MASS = rod(64)
ROD = {"mass": MASS, "parameters": {"k": stats.uniform(1, 2)}, "bounds": (-2, 2)}
LEVELS = [sglscv.Level(rod(16)[0], 0.05, width=4, prolongation=interpolation(64, 16)),
          sglscv.Level(rod(4)[0], 0.002, width=16, prolongation=interpolation(16, 4))]


@pytest.mark.parametrize("workers", [0, 1])
def test_check_solves_each_level(workers):
    findings = sglscv.check(COST, **ROD, levels=LEVELS, strict=True, workers=workers)
    assert findings and "level 2 has 5 entries" in findings.text


def test_check_finds_a_wrong_level():
    wrong = sglscv.Level(lambda u, y: (COST(u, y)[0], -COST(u, y)[1]), 0.5)
    findings = sglscv.check(COST, **ROD, levels=[wrong])
    assert not findings and "level 1: wrong sign" in findings.text


def test_the_answer_is_that_of_the_problem_as_stated(tmp_path):
    k, weights = np.polynomial.legendre.leggauss(20)
    exact = (weights * (k + 2)) @ np.sin(np.outer(k + 2, np.linspace(0, 1, 65))) / (weights @ (k + 2))
    sglscv.minimize(COST, **ROD, levels=LEVELS, tol=1e-3, out=tmp_path / "run")
    found = sglscv.minimize(COST, **ROD, levels=LEVELS, tol=1e-6, out=tmp_path / "run", resume=True)
    assert found.status == "converged" and np.linalg.norm(found.control - exact) < 3e-6 * np.linalg.norm(exact)


@pytest.mark.parametrize("level, text", [
    (sglscv.Level(COST, 0.1, prolongation=interpolation(64, 16).T), "a row for each of the 65"),
    (sglscv.Level(COST, 0.1, mass=MASS), "needs a prolongation"),
    (sglscv.Level(COST, 2), "work"),
    (COST, "sglscv.Level"),
])
def test_bad_levels(level, text):
    with pytest.raises((ValueError, TypeError), match=text):
        sglscv.minimize(COST, **ROD, levels=[level])
