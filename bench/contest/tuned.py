"""The six problems that auto is developed on."""
from collections.abc import Callable

import numpy as np
import scipy.stats as st

from .problem import Array, Cost, Problem, complex_step, over


def cooler(u: Array, y: Array) -> tuple[Array, Array]:
    """Cooling has a price, and so has each degree over 85 °C. The best is 20.39, at a cost of 22.39."""
    hot = over(y[0] + y[1] - u[0] - 85)
    return u[0] + 100 * hot**2, (1 - 200 * hot)[None]


def heaters(u: Array, y: Array) -> tuple[Array, Array]:
    """Twelve heaters hold a bar at 60 K above the air. It is quadratic."""
    slope = np.eye(13, 12) - np.eye(13, 12, -1)
    links = 0.0048 * y[np.arange(13) * 3 // 13].T[:, :, None]
    inverse = np.linalg.inv(slope.T @ (links * slope) + np.eye(12) * y[3][:, None, None] / 150)
    miss = np.einsum("mij,jm->im", inverse, u + y[3] * y[4] / 150) - 60
    return (miss**2).mean(0) + 0.01 * (u**2).sum(), np.einsum("mij,jm->im", inverse, miss) / 6 + 0.02 * u


def beam(u: Array, y: Array) -> tuple[Array, Array]:
    """Twelve depths of a cantilever, for the least compliance and weight. It is smooth and convex."""
    x = (np.arange(12)[:, None] + 0.5) / 12
    moment = y[0] * (1 - x) + y[1] * (1 - x) ** 2
    energy = moment**2 / np.exp(y[2] * np.cos(np.pi * x) + y[3] * np.cos(2 * np.pi * x)) / u**3
    return (energy + u).mean(0), (1 - 3 * energy / u) / 12


def battery(penalty: Callable[[Array], tuple[Array, Array | float]]) -> Cost:
    """Sixty charging currents. The penalty is a function of the peak temperature, and returns its slope too."""
    def cost(u: Array, y: Array) -> tuple[Array, Array]:
        resistance, film, air, capacity, activation, warm = y
        miss, heat, ohms = 1 - np.cumsum(u, 0) / 480, [air + warm], []
        for current in u:
            ohms.append(resistance * np.exp(activation * (1 / (heat[-1] + 273.15) - 1 / 298.15)))
            heat.append(heat[-1] + 30 / capacity * (current**2 * ohms[-1] - film * (heat[-1] - air)))
        # The peak is a soft maximum, so that it has a gradient.
        peak = np.max(heat[1:], 0)
        weights, slope, adjoint = np.exp(5 * (heat[1:] - peak)), np.zeros((60, len(air))), np.zeros(len(air))
        for k in reversed(range(60)):
            adjoint = adjoint + weights[k]
            slope[k] = adjoint * 60 / capacity * u[k] * ohms[k]
            cooling = u[k] ** 2 * ohms[k] * activation / (heat[k] + 273.15) ** 2 + film
            adjoint = adjoint * (1 - 30 / capacity * cooling)
        value, rate = penalty(peak + np.log(weights.sum(0)) / 5)
        return (value + 100 * (miss**2).mean() + 0.03 * (u**2).mean(),
                rate * slope / weights.sum(0) - np.cumsum(miss[::-1], 0)[::-1] / 144 + u / 1000)

    return cost


@complex_step
def jib(u: Array, y: Array) -> Array:
    """A box beam's mass, with penalties on stress, slenderness and sag. Sizes have tolerances."""
    width, web, flange = u[0], u[3] + y[1], u[4] + y[2]
    mass = penalty = sag = np.zeros(1)
    for depth, arm in (u[1] + y[0], 3), (u[2] + y[0], 1.5):
        a, b = width - 2 * web, depth - 2 * flange
        upright, sideways = (width * depth**3 - a * b**3) / 12, (depth * width**3 - b * a**3) / 12
        stress = arm * (y[3] * depth / upright + y[4] * width / sideways) / 2
        for usage in stress / 235e6, depth / web / 70, width / flange / 35:
            penalty = penalty + over(usage - 1) ** 2
        mass = mass + 11775 * (width * depth - a * b)
        sag = sag + y[3] * (arm**3 - (arm - 1.5) ** 3) / 630e9 / upright
    return mass + 2000 * (penalty + over(sag / 0.02 - 1) ** 2)


_BAR = {f"k{i}": st.lognorm(0.3, scale=50) for i in range(3)} | dict(film=st.lognorm(0.35, scale=12), air=st.norm(0, 4))
_LOADS = dict(tip=st.lognorm(0.2), spread=st.uniform(0, 1), a=st.norm(0, 0.1), b=st.norm(0, 0.1))
_CELL = dict(ohms=st.lognorm(0.12, scale=0.025), film=st.lognorm(0.15, scale=0.15), air=st.norm(25, 2.5),
             capacity=st.norm(70, 3), activation=st.uniform(1200, 800), warm=st.uniform(0, 4))
_BOX = dict(depth=st.uniform(-0.002, 0.004), web=st.norm(0, 1.5e-4), flange=st.norm(0, 1.5e-4),
            down=st.lognorm(0.15, scale=2e4), side=st.uniform(0, 6e3))

TUNED = dict(
    cooler=Problem(cooler, dict(load=st.norm(50, 6), air=st.norm(35, 4)), [0], 0, 60),
    heaters=Problem(heaters, _BAR, [0] * 12, 0, 100),
    beam=Problem(beam, _LOADS, [1] * 12, 0.1, 3),
    charge=Problem(battery(lambda t: (0.9 * t, 0.9)), _CELL, [6] * 60, 0, 15),
    overheat=Problem(battery(lambda t: (10 * over(t - 44) ** 2, 20 * over(t - 44))), _CELL, [6] * 60, 0, 15),
    jib=Problem(jib, _BOX, [0.15, 0.25, 0.25, 0.006, 0.008], [0.05, 0.1, 0.1, 0.002, 0.002],
                [0.3, 0.4, 0.4, 0.02, 0.02]),
)
