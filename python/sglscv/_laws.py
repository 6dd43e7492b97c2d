"""SciPy's laws as the protocol's messages, written as dictionaries."""
from __future__ import annotations

import dataclasses
import math
import numbers
from typing import Any, Callable, Mapping

import numpy as np
from scipy import special, stats

from ._cost import Vector

Message = dict[str, Any]

# The normal scores at which oracle.proto advises to tabulate a law.
SCORES = np.linspace(-8, 8, 321)


@dataclasses.dataclass(frozen=True)
class Truncated:
    """A continuous SciPy law, given that its value lies between min and max."""

    law: Any
    min: float = -math.inf
    max: float = math.inf


def parameters(laws: Mapping[str, Any], correlation: Any) -> list[Message]:
    if not hasattr(laws, "items"):
        raise TypeError('parameters must map names to laws, as in {"k": scipy.stats.norm(1, 0.1)}')
    names, messages = [], []
    for name, law in laws.items():
        names.append(name)
        try:
            messages.append(_message(law))
        except (TypeError, ValueError) as error:
            raise ValueError(f"parameter {name!r}: {error}") from None
    if correlation is not None:
        matrix = _matrix(correlation, names)
        differs = matrix != np.eye(len(names))
        joined = np.flatnonzero(differs.any(axis=0) | differs.any(axis=1))
        for i in joined:
            messages[i] = {"correlated": {"marginal": messages[i], "correlations": matrix[i, joined].tolist()}}
    return [{"name": str(name), **message} for name, message in zip(names, messages)]


def _matrix(correlation: Any, names: list[str]) -> Vector:
    if hasattr(correlation, "columns"):  # a pandas table, whose labels decide
        correlation = {(a, b): correlation[b][a] for a in correlation.columns for b in correlation.columns}
    if not isinstance(correlation, Mapping):
        matrix = np.asarray(correlation, float)
        if matrix.shape != (len(names), len(names)):
            raise ValueError(f"correlation has the shape {matrix.shape}, but there are {len(names)} parameters; "
                             'give a row for each, or pairs as in {("a", "b"): 0.5}')
        return matrix
    matrix = np.eye(len(names))
    for pair, value in correlation.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or not set(pair) <= set(names):
            raise ValueError(f"correlation has the key {pair!r}; expected a pair of the parameters {names}")
        i, j = map(names.index, pair)
        matrix[i, j], matrix[j, i] = value, correlation.get(pair[::-1], value)
    return matrix


def _message(law: Any) -> Message:
    if isinstance(law, numbers.Real):
        return {"fixed": {"value": float(law)}}
    if isinstance(law, Truncated):
        return _truncated(law)
    if isinstance(getattr(law, "dist", law), stats.rv_discrete):
        raise ValueError("a discrete law must be given as an array of its values, with weights=")
    if hasattr(law, "ppf") or hasattr(law, "icdf"):
        return _closed_form(law) or _table(*_inverses(law))
    # A tuple is more likely meant as a range, or as a mean and a deviation.
    if not isinstance(law, (tuple, str, Mapping)) and np.ndim(law) == 1:
        return {"measured": {"values": np.asarray(law, float).tolist()}}
    raise ValueError(f"{law!r:.60} is no continuous SciPy law such as scipy.stats.norm(1, 0.1), no number, "
                     "and no array of measured values")


def _closed_form(law: Any) -> Message | None:
    """Return a law of a family that the protocol has, whose polynomials are then exact."""
    family = getattr(law, "dist", None)
    if family is None or type(family) is not type(getattr(stats, family.name, None)):  # noqa: E721
        return None
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, law.args)), **law.kwds}
    if any(np.size(value) != 1 for value in given.values()):
        raise ValueError("the law stands for several parameters; give each its own")
    if np.isnan(law.support()).any():
        raise ValueError(f"scipy.stats.{family.name} is not defined for {given}")
    *shapes, loc, scale = (float(np.ravel(given[name])[0]) for name in names)
    span = {"min": loc, "max": loc + scale}
    match family.name, shapes:
        case "uniform", []:
            return {"uniform": span}
        case "norm", []:
            return {"normal": {"mean": loc, "stddev": scale}}
        case "beta", [alpha, beta]:
            return {"beta": {"alpha": alpha, "beta": beta, **span}}
        case "triang", [peak]:
            return {"triangular": {"mode": loc + peak * scale, **span}}
        case "gumbel_r", []:
            return {"gumbel": {"location": loc, "scale": scale}}
        case "truncnorm", [low, high]:
            return {"truncated_normal": {"normal": {"mean": loc, "stddev": scale},
                                         "min": loc + low * scale, "max": loc + high * scale}}
        case "lognorm", [sigma] if loc == 0:
            return {"lognormal": {"mu": math.log(scale), "sigma": sigma}}
        case "weibull_min" | "expon", _ if loc == 0:
            return {"weibull": {"shape": shapes[0] if shapes else 1, "scale": scale}}
    return None


def _truncated(cut: Truncated) -> Message:
    if not cut.min < cut.max or not hasattr(cut.law, "sf"):
        raise ValueError("Truncated needs a frozen SciPy law, and min below max")
    whole = _message(cut.law)
    if "normal" in whole:
        return {"truncated_normal": {**whole, "min": cut.min, "max": cut.max}}
    if "lognormal" in whole:
        return {"truncated_lognormal": {**whole, "min": max(cut.min, 0), "max": cut.max}}
    law = cut.law
    below, above = law.cdf(cut.min), law.sf(cut.max)
    mass = law.cdf(cut.max) - below if below < 0.5 else law.sf(cut.min) - above
    if not mass > 1e-9:
        raise ValueError(f"the law has next to no probability between {cut.min} and {cut.max}")
    return _table(lambda p: np.clip(law.ppf(below + p * mass), cut.min, cut.max),
                  lambda q: np.clip(law.isf(above + q * mass), cut.min, cut.max))


def _inverses(law: Any) -> tuple[Callable[[Vector], Vector], Callable[[Vector], Vector]]:
    """Return the inverse distribution and survival functions, which SciPy's newer classes have renamed."""
    return (law.ppf, law.isf) if hasattr(law, "ppf") else (law.icdf, law.iccdf)


def _table(ppf: Callable[[Vector], Vector], isf: Callable[[Vector], Vector]) -> Message:
    probabilities = np.unique([0, *special.ndtr(SCORES), 1])
    low = probabilities <= 0.5
    with np.errstate(all="ignore"):
        values = np.concatenate([ppf(probabilities[low]), isf(1 - probabilities[~low])])
    known = np.isfinite(values)
    if not known[(probabilities > 1e-9) & (probabilities < 1 - 1e-9)].all():
        raise ValueError("SciPy gives no quantiles for this law; check its arguments")
    values = np.maximum.accumulate(np.interp(np.arange(len(values)), np.flatnonzero(known), values[known]))
    return {"quantiles": {"probabilities": probabilities.tolist(), "values": values.tolist()}}
