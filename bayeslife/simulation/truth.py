"""The law that generates a study's data, ours or SciPy's, and what is true of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayeslife.errors import unknown
from bayeslife.families.family import Family
from bayeslife.laws.law import BaseLaw
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.results.quantities.quantity import Quantity
from bayeslife.results.quantities.registry import find_quantity

_LEVELS = (np.arange(500) + 0.5) / 500
"""The probabilities at which CDFs are compared. Between two, smooth ones part by some 1e-5 more."""
_DEEP, _LEVEL = 2.0 ** -np.array([26, 40, 50, 100, 200, 400]), 0.999
"""Probabilities in a tail. If their products with its quantiles stay level, it has no mean."""
_LANDMARKS = (0.01, 0.25, 0.5, 0.75, 0.99)


class SciPyDistribution(Protocol):
    def cdf(self, x: np.ndarray, /) -> ArrayLike: ...


class ForeignLaw:
    """A continuous SciPy distribution: frozen, or of the newer kind."""

    def __init__(self, source: SciPyDistribution) -> None:
        classic = isinstance(getattr(source, "dist", source), scipy.stats.rv_continuous)
        names = ("sf", "ppf", "isf") if classic else ("ccdf", "icdf", "iccdf")
        try:
            self.sf, self.ppf, self.isf = (getattr(source, name) for name in names)
            self.cdf, self.pdf, self.mean = (getattr(source, n) for n in ("cdf", "pdf", "mean"))
            self.landmarks = np.array([self.ppf(level) for level in _LANDMARKS])
            usable = self.landmarks.ndim == 1 and np.isfinite(self.pdf(self.landmarks)).all()
        except (AttributeError, TypeError):
            usable = False
        if not usable:
            raise ValueError(
                "A study needs one law with scalar parameters, such as family('weibull')(alpha=2, "
                "beta=1), or one continuous SciPy distribution, such as scipy.stats.gamma(3)."
            )

    def inverse_cumhazard(self, cumhazard: np.ndarray) -> np.ndarray:
        return self.isf(np.exp(-cumhazard))

    def rvs(self, size: int | None, random_state: np.random.Generator) -> np.ndarray:
        return self.ppf(random_state.random(size))

    def _excess(self, quantile: Callable[[np.ndarray], np.ndarray]) -> float:
        """A tail's part in the mean: ±inf if it diverges, which SciPy may not tell, and else 0."""
        with np.errstate(all="ignore"):
            parts = _DEEP * (quantile(_DEEP) - self.ppf(0.5))
        parts = parts[np.isfinite(parts)]
        endless = len(parts) > 1 and abs(parts[-1]) > _LEVEL * abs(parts[-2])
        return np.inf * np.sign(parts[-1]) if endless else 0.0

    def _integral(self, low: float, high: float) -> float:
        """The integral of the time over a range of probabilities of survival."""
        ends = [
            self._excess(self.isf) if low == 0 else 0,
            self._excess(self.ppf) if high == 1 else 0,
        ]
        if any(ends):
            return sum(map(float, ends))
        return scipy.integrate.quad(self.isf, low, high, epsabs=0, limit=200)[0]

    def quantity(self, name: str, *at: float) -> float:
        formulas = {
            "survival": self.sf,
            "cdf": self.cdf,
            "density": self.pdf,
            "hazard": lambda t: self.pdf(t) / self.sf(t),
            "cumhazard": lambda t: (
                -np.log1p(-self.cdf(t)) if self.sf(t) > 0.5 else -np.log(self.sf(t))
            ),
            "quantile": self.ppf,
            "mean": lambda: (
                float(self._excess(self.isf)) + float(self._excess(self.ppf)) or self.mean()
            ),
            "rmst": lambda t: self._integral(self.sf(t), 1) + t * self.sf(t),
            "residual-life": lambda t: self._integral(0, self.sf(t)) / self.sf(t) - t,
        }
        if name not in formulas:
            raise ValueError(unknown("quantity of a SciPy distribution", name, formulas))
        return float(formulas[name](*at))

    def __repr__(self) -> str:
        """The text that identifies the law in a checkpoint."""
        return f"a law with quantiles {', '.join(map('{:.9g}'.format, self.landmarks))}"


TrueLaw: TypeAlias = Law | PairLaw | ForeignLaw
Predictions: TypeAlias = Mapping[str, ArrayLike | None] | Sequence[str]


def as_true_law(law: Law | PairLaw | SciPyDistribution) -> TrueLaw:
    return law if isinstance(law, Law | PairLaw) and not law.shape else ForeignLaw(law)


def true_parameters(law: TrueLaw, family: Family) -> dict[str, float]:
    """The parameters that make ``family`` this law; NaN if none do, or if several would."""
    ways = []
    if isinstance(law, BaseLaw):
        own = {name: float(value) for name, value in law.params.items()}
        if family == law.family:
            return own
        for pins, links in family.embeddings(law.family):
            ways.append(pins | {n: link.value(own) for n, link in links.items()})
    values = {name: {way.get(name, np.nan) for way in ways} for name in family.names}
    return {name: float(x.pop()) if len(x) == 1 else np.nan for name, x in values.items()}


class Predicted(NamedTuple):
    """A quantity that each replicate estimates, with a label and a true value for each point."""

    name: str
    at: list | None
    member: int | None
    truth: dict[str, float]


def predicted(law: TrueLaw, wanted: Predictions, family: Family) -> list[Predicted]:
    if not isinstance(wanted, Mapping):
        wanted = dict.fromkeys([wanted] if isinstance(wanted, str) else wanted)
    found = []
    for name, at in wanted.items():
        quantity = find_quantity(name, family)
        option, values = quantity.cases(family, {}) or ("", ())
        members = values if option == "member" else [None]
        found += [_predicted(law, quantity, at, family, member) for member in members]
    return found


def _predicted(
    law: TrueLaw, wanted: Quantity, at: ArrayLike | None, family: Family, member: Any
) -> Predicted:
    name, quantity = (
        wanted.name,
        wanted.functional(family, {} if member is None else {"member": member}),
    )
    if quantity.axis and at is None:
        raise ValueError(f"Say where to predict {name!r}, as in predict={{{name!r}: [...]}}.")
    points, _ = quantity.points(name, at)
    truth = {}
    for point in zip(*points, strict=True) if points else [()]:
        label = name if member is None else f"{name}[{member}]"
        label += f"({', '.join(map('{:.10g}'.format, np.ravel(point)))})" if point else ""
        if isinstance(law, ForeignLaw):
            truth[label] = law.quantity(name, *point)
        else:
            truth[label] = float(quantity.compute(quantity.of(law), *point))
    if points and len(truth) < len(points[0]):
        raise ValueError(f"predict= asks twice for {name!r} at the same point.")
    return Predicted(name, points[0].tolist() if points else None, member, truth)


def _singles(law: TrueLaw) -> list[Law | ForeignLaw]:
    return [law.marginal(0), law.marginal(1), law.maximum()] if isinstance(law, PairLaw) else [law]


def distance_between(fitted: Law | PairLaw, law: TrueLaw) -> float:
    """The largest gap between the CDFs; for pairs, in either member or in their maximum."""
    gaps = []
    for one, other in zip(_singles(fitted), _singles(law), strict=True):
        times = np.append(one.ppf(_LEVELS), other.ppf(_LEVELS))
        gaps.append(np.abs(one.cdf(times) - other.cdf(times)).max())
    return float(np.max(gaps))
