#!/usr/bin/python3
"""A furnace schedule for a steel plate, by the transient heat equation and PyTorch's automatic differentiation.

The furnace radiates onto both faces of a plate 100 mm thick. Its temperature u, one for each five minutes,
should take the plate's core along a ramp to 1100 K and hold it there. The plate's emissivity, its
conductivity and its first temperature are uncertain. Units are SI.
"""
import numpy as np
import torch
from scipy import stats

import sglscv

PERIODS, STEPS, STEP = 12, 10, 30.0  # steps of 30 s in each period
CELLS, WIDTH = 10, 0.005  # from the core to a face
CAPACITY, STEFAN_BOLTZMANN = 7850 * 650, 5.670374419e-8
SMOOTHING = 0.01  # the weight of a change in the furnace, beside a miss in the core
WANTED = torch.linspace(400, 1500, PERIODS, dtype=torch.float64).clamp(max=1100)

CHANGES = torch.eye(CELLS, dtype=torch.float64).diff(dim=0)
FACE = torch.eye(CELLS, dtype=torch.float64)[-1]


def misfit(furnace: torch.Tensor, emissivity: float, conductivity: float, first: float) -> torch.Tensor:
    """Conduction is implicit and radiation explicit."""
    conduct = torch.inverse(torch.eye(CELLS) + STEP * conductivity / CAPACITY / WIDTH**2 * CHANGES.T @ CHANGES)
    plate, core = torch.full((CELLS,), first, dtype=torch.float64), []
    for temperature in furnace:
        for _ in range(STEPS):
            flux = emissivity * STEFAN_BOLTZMANN * (temperature**4 - plate[-1] ** 4)
            plate = conduct @ (plate + STEP / CAPACITY / WIDTH * flux * FACE)
        core.append(plate[0])
    return (torch.stack(core) - WANTED).square().sum() + SMOOTHING * furnace.diff().square().sum()


def cost(u: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    furnace = torch.tensor(u, requires_grad=True)
    value = misfit(furnace, *y)
    return value.item(), torch.autograd.grad(value, furnace)[0].numpy()


found = sglscv.minimize(
    cost, size=PERIODS,
    parameters={"emissivity": stats.beta(4, 4, 0.6, 0.3), "conductivity": stats.lognorm(0.1, scale=30),
                "first": stats.uniform(280, 40)},
    initial=1100, bounds=(300, 1450), names=[f"minute {5 * k}" for k in range(PERIODS)],
    name="furnace", out="runs/furnace", resume=True)
print(f"{found.status} after {found.evaluations} solves; see {found.folder}/report.html")
