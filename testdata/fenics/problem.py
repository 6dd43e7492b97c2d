"""The cost of a problem file, its derivatives and the minimizer of its mean, independently of the Go code.

It reads the keys that the references need. The weight, the control's gain and the actuators' shapes must be
free of y, and a Robin coefficient free of x.
"""
import itertools
import pathlib
from typing import Any

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
import scipy.sparse.linalg
import scipy.special
import scipy.stats
import yaml  # type: ignore

from discretization import Discretization

Rule = tuple[np.ndarray, np.ndarray]


def support(matrix: sp.csr_matrix) -> np.ndarray:
    return np.flatnonzero(matrix.diagonal() > 0)


class Problem:
    def __init__(self, path: pathlib.Path, overrides: dict[str, float]) -> None:
        file = yaml.safe_load(path.read_text())
        constants = {name: float(value) for name, value in file.get("constants", {}).items()}
        self.space = space = Discretization(file["mesh"], path.parent, {**constants, **overrides})
        self.parameters = [{key: value if key in ("name", "distribution") else float(value) for key, value in p.items()}
                           for p in file["parameters"]]
        self.equation, self.objective = file["equation"], file["objective"]
        self.conditions = [(condition, space.boundary_mass(condition["where"]))
                           for condition in file.get("boundary", [{"where": "all", "dirichlet": 0}])]
        self.beta, self.price = (space.number(self.objective.get(key, 0)) for key in ("beta", "price"))
        self.whole, self.weight = space.mass(1), space.mass(self.objective.get("weight", 1))
        self.sensors = [(space.hats_at(sensor["point"]), sensor) for sensor in self.objective.get("sensors", [])]
        self.target = self.objective.get("target", 0)
        if isinstance(self.target, dict):
            rows = np.loadtxt(path.parent / self.target["nodes"], delimiter=",", skiprows=1)
            assert np.allclose(rows[:, :-1], space.nodes)
            space.names["measured"], self.target = rows[:, -1], "measured"
        self.place_control(file.get("control", {}), {"min": -np.inf, "max": np.inf, **file.get("bounds", {})})

    def place_control(self, control: dict, bounds: dict) -> None:
        """Sets the matrices that map u to a load and to Dirichlet values, its mass matrix and its bounds."""
        space = self.space
        if "actuators" in control:
            items = control["actuators"]
            loads = [space.hats_at(a["point"]) if "point" in a else space.mass(a["shape"]).sum(1).A1 for a in items]
            self.load, self.lift = np.stack(loads, 1), np.zeros((len(space.nodes), len(items)))
            self.mass, self.positions = sp.identity(len(items), format="csr"), np.zeros((len(items), 0))
            self.bounds = [np.array([space.number(a.get(key, bounds[key])) for a in items]) for key in ("min", "max")]
            return
        gain = self.equation.get("control", 1)
        if "region" in control:
            mass, load = space.mass({control["region"]: 1}), space.mass({control["region"]: gain})
        elif control:
            mass = load = space.boundary_mass(*control.values())
        else:
            mass, load = self.whole, space.mass(gain)
        own = support(mass)
        self.mass, self.positions = mass[own][:, own], space.nodes[own]
        self.load = load[:, own].toarray() * ("dirichlet" not in control)
        self.lift = np.eye(len(space.nodes))[:, own] * ("dirichlet" in control)
        self.bounds = [space.values(bounds[key], self.positions) for key in ("min", "max")]

    def solve(self, u: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The state, by Newton's method from 0, and its derivatives with respect to u."""
        space = self.space
        space.names.update({p["name"]: value for p, value in zip(self.parameters, y)})
        operator, loads = space.operator(self.equation), [(self.whole, self.equation.get("source", 0))]
        lift = self.lift.copy()
        z, fixed = lift @ u, lift.any(1)
        for condition, mass in self.conditions:
            if "robin" in condition:
                transfer = mass * space.number(condition["robin"]["coefficient"])
                operator, loads = operator + transfer, loads + [(transfer, condition["robin"]["value"])]
            elif "flux" in condition:
                loads.append((mass, condition["flux"]))
            else:
                nodes = support(mass)
                z[nodes], lift[nodes], fixed[nodes] = space.values(condition["dirichlet"], space.nodes[nodes]), 0, True
        free = np.flatnonzero(~fixed)
        for _ in range(50):
            terms = [(mass, *space.with_slope(expression, z)) for mass, expression in loads]
            # Slopes of 0 do not show that a law is linear: z⁴ has them at the start.
            linear = not any("z" in space.compiled[str(expression)].co_names for _, expression in loads)
            jacobian = operator if linear else operator - sum(mass @ sp.diags(slope) for mass, _, slope in terms)
            rows = jacobian.tocsr()[free]
            factors = scipy.sparse.linalg.splu(rows[:, free].tocsc())
            step = factors.solve((sum(mass @ f for mass, f, _ in terms) + self.load @ u - operator @ z)[free])
            z[free] += step
            if linear or np.abs(step).max() <= 1e-12 * np.abs(z).max():
                lift[free] = factors.solve(self.load[free] - rows @ lift)
                return z, lift
        raise RuntimeError("Newton's method did not converge")

    def evaluate(self, u: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The cost, its partial derivatives and the Gauss-Newton matrix."""
        space, (z, tangent) = self.space, self.solve(u, y)
        miss, integrals = z - space.values(self.target, space.nodes), self.whole.sum(1).A1
        integrand = self.objective.get("integrand", 0)
        f, slope = space.with_slope(integrand, z)
        bend = (space.with_slope(integrand, z + 1e-4)[1] - slope) * 1e4
        value, partials = miss @ self.weight @ miss / 2 + integrals @ f, self.weight @ miss + integrals * slope
        curved = self.weight @ tangent + (integrals * bend)[:, None] * tangent
        for hats, sensor in self.sensors:
            gap, weight = hats @ z - space.number(sensor["target"]), space.number(sensor.get("weight", 1))
            value, partials = value + weight * gap**2 / 2, partials + weight * gap * hats
            curved += weight * np.outer(hats, hats @ tangent)
        mu = self.mass @ u
        return (value + self.beta * u @ mu / 2 + self.price * mu.sum(),
                tangent.T @ partials + self.beta * mu + self.price * self.mass.sum(1).A1,
                tangent.T @ curved + self.beta * self.mass.toarray())

    def norm(self, u: np.ndarray) -> float:
        return float(np.sqrt(u @ self.mass @ u))

    def minimizer(self, rule: Rule, quadratic: bool) -> np.ndarray:
        """Gauss-Newton steps within the bounds, from 0. One is exact for a quadratic cost."""
        u = np.zeros(len(self.positions))
        for _ in range(40):
            gradient, matrix = np.zeros(len(u)), np.zeros((len(u), len(u)))
            for y, weight in zip(*rule):
                _, partials, curvature = self.evaluate(u, y)
                gradient, matrix = gradient + weight * partials, matrix + weight * curvature
            scale = np.sqrt(np.diag(matrix))
            root = scipy.linalg.cholesky(matrix / np.outer(scale, scale))
            right = -scipy.linalg.solve_triangular(root, gradient / scale, trans="T")
            size = np.linalg.norm(right) or 1.0
            room = [(bound - u) * scale / size for bound in self.bounds]
            step = scipy.optimize.lsq_linear(root, right / size, room, "bvls", 1e-15).x * size / scale
            u = np.clip(u + step, *self.bounds)
            if quadratic or self.norm(step) < 1e-8 * self.norm(u):
                return u
        raise RuntimeError("the Gauss-Newton method did not converge")

    def gauss(self, points: int) -> Rule:
        axes = []
        for p in self.parameters:
            if "min" in p:
                t, weights = scipy.special.roots_jacobi(points, p.get("beta", 1) - 1, p.get("alpha", 1) - 1)
                t = p["min"] + (p["max"] - p["min"]) * (t + 1) / 2
            else:
                t, weights = scipy.special.roots_hermitenorm(points)
                t = p["mean"] + p["stddev"] * t if "mean" in p else np.exp(p["mu"] + p["sigma"] * t)
            axes.append(list(zip(t, weights / weights.sum())))
        grid = np.array(list(itertools.product(*axes)))
        return grid[:, :, 0], grid[:, :, 1].prod(1)

    def sobol(self, count: int) -> Rule:
        unit = scipy.stats.qmc.Sobol(len(self.parameters), seed=0).random(count)
        return np.stack([law(p).ppf(t) for p, t in zip(self.parameters, unit.T)], 1), np.full(count, 1 / count)


def law(p: dict) -> Any:
    if p["distribution"] == "normal":
        return scipy.stats.norm(p["mean"], p["stddev"])
    if p["distribution"] == "lognormal":
        return scipy.stats.lognorm(p["sigma"], scale=np.exp(p["mu"]))
    return scipy.stats.beta(p.get("alpha", 1), p.get("beta", 1), p["min"], p["max"] - p["min"])
