"""Costs whose minimizers are known in closed form."""
import time

import numpy as np
from scipy import stats

TARGET = np.array([1.0, -2.0, 3.0])
BOWL = {"size": 3, "parameters": {"k": stats.uniform(1, 1)}}
# E[k] / E[k²] for k uniform on [1, 2].
MINIMIZER = TARGET * 9 / 14


def bowl(u, y):
    misfit = y[0] * u - TARGET
    return misfit @ misfit / 2, y[0] * misfit


def error(control, minimizer=MINIMIZER):
    return np.linalg.norm(control - minimizer) / np.linalg.norm(minimizer)


def eventually(condition):
    """Wait far longer than a loaded machine needs."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
