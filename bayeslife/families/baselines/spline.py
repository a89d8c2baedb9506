"""Royston and Parmar's spline laws."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.errors import DataError, unknown
from bayeslife.families.baselines.exponential import Exponential
from bayeslife.families.baselines.loglogistic import LogLogistic
from bayeslife.families.baselines.lognormal import LogNormal
from bayeslife.families.baselines.segmented import Segmented, whole_number
from bayeslife.families.baselines.weibull import Weibull
from bayeslife.families.constraints import Constraint
from bayeslife.families.declarations import Params, Search, Structure
from bayeslife.families.family import Family
from bayeslife.families.parameters import REAL, Parameter
from bayeslife.families.reparametrisation import Bound, DataSummary, Reparametrisation
from bayeslife.families.submodels import Embedding, Link
from bayeslife.probability.tails import NEVER, Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Truth, Value
from bayeslife.symbolic.special import normal_rate

_USUAL_KNOTS = 1
_RISE_OVER_QUARTILES = 1.5
"""About how far the spline rises between the failures' quartiles, on any of the scales."""
_EASING, _ROUNDED, _LEAST_SLOPE = 0.05, 1e-4, 1e-9
"""Shares of the typical slope: at which coordinates start to keep it above 0, over which they
round the corner between two minima, and which they leave, lest rounding pass 0."""
_LEVEL = "any lower, and the hazard would be negative somewhere"
_GRID = 16
"""The number of points between two knots at which the default priors weigh the slope."""


class _Scale(NamedTuple):
    tails: Callable[[Value], Tails]
    height: Callable[[Tails], Value]
    log_rate: Callable[[Value], Value]
    """The cumulative hazard's log slope in the height."""


_SCALES = {
    "hazard": _Scale(
        lambda s: Tails.of_cumhazard(xp.exp(s), s), lambda tails: tails.log_cumhazard, lambda s: s
    ),
    "odds": _Scale(Tails.of_logit, lambda tails: tails.logit, lambda s: Tails.of_logit(s).logcdf),
    "normal": _Scale(
        Tails.of_normal,
        lambda tails: tails.normal_score,
        lambda s: xp.where(
            s < 0, xp.normal_logpdf(s) - xp.normal_logcdf(-s), xp.log(normal_rate(-s))
        ),
    ),
}


def _basis(knots: tuple[float, ...], x: Value, power: int) -> list[Value]:
    """Each inner knot's cubic up to the last knot; with a power of 2, a third of its slope."""
    first, *inner, last = knots

    def past(knot: float) -> Value:
        return xp.maximum(xp.minimum(x, last) - knot, 0.0) ** power

    return [past(knot) - (last - knot) / (last - first) * past(first) for knot in inner]


@cache
def _whitening(knots: tuple[float, ...]) -> np.ndarray:
    """The upper triangular map from gamma1, ... to the mean slope and independent departures."""
    shares = (np.arange(_GRID) + 0.5) / _GRID
    grid = np.concatenate([a + (b - a) * shares for a, b in pairwise(knots)])
    slopes = np.array([np.ones_like(grid), *(3 * v for v in _basis(knots, grid, 2))]).T
    root = np.linalg.qr(slopes / np.sqrt(len(grid)), mode="r")
    return root * np.sign(np.diag(root))[:, None]


class Spline(Segmented):
    """Royston and Parmar's law.

    The log cumulative hazard, the log odds or the normal score is a natural cubic spline in
    ``x = log t``: ``gamma0 + gamma1 * x + gamma2 * v1(x) + ...``. It must rise everywhere.
    Support: t > 0.

    Source: Royston and Parmar (2002), "Flexible parametric proportional-hazards and
    proportional-odds models for censored survival data".
    """

    _label, option = "spline", "knots"
    # Where no unit is seen from the start, a spline that is nearly level there is a rival maximum.
    search = Search(has_one_maximum=lambda data: data.as_lives() is data and data.earliest() <= 0)

    def __init__(
        self, knots: Sequence[float] | None = None, k: int | None = None, scale: str = "hazard"
    ) -> None:
        if knots is not None and (len(knots) < 2 or k not in (None, len(knots) - 2)):
            raise ValueError(
                "knots= holds logarithms of times: the two boundary knots, with the k inner ones "
                f"between them. Got {list(knots)}."
            )
        if scale not in _SCALES:
            raise ValueError(unknown("scale", scale, _SCALES))
        super().__init__(knots, whole_number(_USUAL_KNOTS if k is None else k, 0) + 2)
        self.scale = scale
        meanings = ["the spline's level", "the spline's slope in log time, before the first knot"]
        meanings += [f"the spline's bend at inner knot {i}" for i in range(1, self.count - 1)]
        self.parameters = tuple(
            Parameter(f"gamma{i}", REAL, spread=1.5 if i else 2.5, meaning=meaning)
            for i, meaning in enumerate(meanings)
        )
        usual = "hazard" if scale == "hazard" else "gamma0"
        self.structure = Structure("gamma0", self.names[::-1], usual_target=usual)

    @property
    def knots(self) -> tuple[float, ...]:
        return self.points

    def _at(self, points: Sequence[float]) -> Self:
        return type(self)(points, scale=self.scale)

    def _among(self, times: np.ndarray, counts: np.ndarray) -> list[float]:
        """Place knots at even quantiles, as R does; of the distinct times, if ties merge them."""
        if len(times) < self.count:
            raise DataError(
                f"{self.name} needs {self.count} different failure times for its knots, but the "
                f"data have {len(times)}. Use a smaller k, or a simpler family."
            )
        passed, shares = np.cumsum(counts), np.linspace(0, 1, self.count)
        ranks = np.arange(self.count) * (passed[-1] - 1) / (self.count - 1)
        low, high = (
            np.log(times[np.searchsorted(passed, whole(ranks), "right")])
            for whole in (np.floor, np.ceil)
        )
        knots = low + (high - low) * (ranks % 1)
        return list(knots if (np.diff(knots) > 0).all() else np.quantile(np.log(times), shares))

    def adapted_to(self, data: Observations) -> Self:
        knots, last = self._points, data.time.max()
        inner = knots[1:-1] if knots and not self._asked else ()
        if knots and inner and knots[0] >= 0 and np.log(last) < inner[-1] <= last:
            raise DataError(
                f"knots= holds logarithms of times, and the knot {inner[-1]:g} lies beyond all the "
                "data. If these are times, pass their logarithms."
            )
        return super().adapted_to(data)

    def _bends(self, params: Params) -> list[Value]:
        return [params[name] for name in self.names[2:]]

    def _extra_slope(self, x: Value, params: Params) -> Value:
        """The slope that the inner knots' terms add to gamma1."""
        basis = _basis(self.knots, x, 2)
        return sum(gamma * (3 * v) for gamma, v in zip(self._bends(params), basis, strict=True))

    def _slope(self, x: Value, params: Params) -> Value:
        return params["gamma1"] + self._extra_slope(x, params)

    def _height(self, x: Value, params: Params) -> Value:
        """The spline at ``x``, continued as a line past the last knot, where the cubics cancel."""
        last = self.knots[-1]
        bent = sum(
            g * v for g, v in zip(self._bends(params), _basis(self.knots, x, 3), strict=True)
        )
        inside = params["gamma0"] + params["gamma1"] * xp.minimum(x, last) + bent
        return inside + self._slope(last, params) * xp.maximum(x - last, 0.0)

    def _least_extra_slopes(self, params: Params) -> list[Value]:
        """The least extra slope at each end and between inner knots. Elsewhere it has no turn."""
        found: list[Value] = [0.0, self._extra_slope(self.knots[-1], params)][: self.count - 1]
        for a, b in pairwise(self.knots[1:-1]):
            left, middle, right = (self._extra_slope(x, params) for x in (a, (a + b) / 2, b))
            tilt, bend = 4 * middle - 3 * left - right, 2 * (left + right) - 4 * middle
            turns = (tilt < 0) & (tilt + 2 * bend > 0)
            found.append(xp.where(turns, left - tilt * tilt / (4 * bend), xp.minimum(left, right)))
        return found

    def admits(self, /, **params: Value) -> Truth:
        return params["gamma1"] + reduce(xp.minimum, self._least_extra_slopes(params)) > 0

    def constraints(self, /, *times: Value, **params: Value) -> list[Constraint]:
        slopes = (params["gamma1"] + least for least in self._least_extra_slopes(params))
        return [Constraint("law", slope, _LEVEL, "gamma1") for slope in slopes]

    def tails(self, t: Value, /, **params: Value) -> Tails:
        return _SCALES[self.scale].tails(self._height(xp.log(t), params))

    def log_hazard(self, t: Value, /, **params: Value) -> Value:
        x = xp.log(t)
        slope = self._slope(x, params)
        return _SCALES[self.scale].log_rate(self._height(x, params)) + xp.log(slope) - x

    def log_density(self, t: Value, /, **params: Value) -> Value:
        alive = self.tails(t, **params).logsf
        return xp.where((t > 0) & (alive > NEVER), self.log_hazard(t, **params) + alive, NEVER)

    def quantile(self, tails: Tails, /, **params: Value) -> Value:
        wanted = _SCALES[self.scale].height(tails)
        return xp.exp(xp.solve(lambda x: self._height(x, params) - wanted, np.mean(self.knots)))

    def tail_indices(self, /, **params: Value) -> tuple[Value, Value]:
        last_slope = self._slope(self.knots[-1], params)
        return np.inf, last_slope if self.scale == "odds" else np.inf

    def break_times(self, /, **params: Value) -> tuple[Value, ...]:
        return tuple(np.exp(self.knots))

    def absorb(self, target: str, log_factor: Value, /, **params: Value) -> dict[str, Value]:
        shift = log_factor if target == "hazard" else -params["gamma1"] * log_factor
        return {"gamma0": params["gamma0"] + shift}

    def _typical_slope(self, summary: DataSummary) -> Value:
        """A typical slope. Knots at quantiles show it within clusters, which quartiles may span."""
        overall = _RISE_OVER_QUARTILES / summary.log_spread
        local = 2 * _RISE_OVER_QUARTILES * np.mean(1 / np.diff(self.knots)) / (self.count - 1)
        return xp.maximum(overall, float(local)) if self._asked else overall

    def reparametrise(
        self, name: str, summary: DataSummary, /, **known: Value
    ) -> Reparametrisation:
        if name == "gamma0":
            rest = self._height(xp.log(summary.time), known | {name: 0.0})
            return Reparametrisation(_SCALES[self.scale].height(summary.tails) - rest)
        slope, place = self._typical_slope(summary), self.names.index(name) - 1
        own, *later = _whitening(self.knots)[place, place:].tolist()
        given = sum(
            w * known[other] for w, other in zip(later, self.names[place + 2 :], strict=True)
        )
        if place:
            return Reparametrisation(-given / own, slope / own)
        rounded = _ROUNDED * slope
        dips = (-least / rounded for least in self._least_extra_slopes(known))
        position = rounded * xp.logsumexp(*dips) + _LEAST_SLOPE * slope
        return Reparametrisation(slope - given, slope, Bound(position, _EASING * slope, -1, _LEVEL))

    def embeddings(self, small: Family) -> Iterator[Embedding]:
        if isinstance(small, Spline) and small.scale == self.scale:
            places, own = (
                small.knots[1:-1],
                dict(zip(self.knots[1:-1], self.names[2:], strict=True)),
            )
            same_ends = (small.knots[0], small.knots[-1]) == (self.knots[0], self.knots[-1])
            if not places or (same_ends and own.keys() >= set(places)):
                names = [*self.names[:2], *(own.pop(place) for place in places)]
                links = dict(zip(names, map(Link, small.names), strict=True))
                yield Embedding(dict.fromkeys(own.values(), 0.0), links)
            return
        straight = Embedding(dict.fromkeys(self.names[2:], 0.0), {})
        if (self.scale, type(small)) in (("hazard", Weibull), ("odds", LogLogistic)):
            level = Link("beta", lambda beta, alpha: -alpha * np.log(beta), ("alpha",))
            yield straight.linking({"gamma0": level, "gamma1": Link("alpha")})
        elif (self.scale, type(small)) == ("normal", LogNormal):
            level = Link("mu", lambda mu, sigma: -mu / sigma, ("sigma",))
            yield straight.linking({"gamma0": level, "gamma1": Link("sigma", np.reciprocal)})
        elif (self.scale, type(small)) == ("hazard", Exponential):
            yield straight.pinning("gamma1", 1.0).linking({"gamma0": Link("lam", np.log)})

    def _describe_points(self) -> str:
        knots = ", ".join(map("{:.6g}".format, np.exp(self.knots)))
        return f"The knots, taken from the data, are at the times {knots}."
