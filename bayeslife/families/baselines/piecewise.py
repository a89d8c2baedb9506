"""The piecewise exponential law."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Self

import numpy as np

from bayeslife.families.baselines.exponential import Exponential
from bayeslife.families.baselines.segmented import Segmented, whole_number
from bayeslife.families.baselines.shared import RATE
from bayeslife.families.declarations import Search, Structure
from bayeslife.families.family import Family
from bayeslife.families.hazard import HazardFamily
from bayeslife.families.parameters import times_exp
from bayeslife.families.reparametrisation import DataSummary, Reparametrisation
from bayeslife.families.submodels import Embedding, Link
from bayeslife.probability.tails import NEVER, Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

_USUAL_CUTS = 3


class PiecewiseExponential(Segmented, HazardFamily):
    """The piecewise exponential law.

    Hazard ``lam1`` up to and including the first cut, ``lam2`` from there to the second, and so
    on. Support: t >= 0.

    Source: Friedman (1982), "Piecewise exponential models for survival data with covariates".
    """

    _label, option = "piecewise-exponential", "cuts"
    # The log-likelihood is concave, but for truncation and factors on time.
    search = Search(has_one_maximum=lambda data: True)

    def __init__(self, cuts: Sequence[float] | None = None, k: int | None = None) -> None:
        if cuts is not None and k is not None:
            raise ValueError("Give cuts= or their number k=, not both.")
        super().__init__(cuts, whole_number(_USUAL_CUTS if k is None else k, 1))
        if cuts is not None and not (len(cuts) and cuts[0] > 0):
            raise ValueError(
                f"cuts= holds the times between the pieces, all above 0; got {list(cuts)}."
            )
        self.structure = Structure(steps=self._points or (), usual_target="hazard")
        ends = ["0", *map("{:.6g}".format, self._points or ())]
        spans = [*(f"from {a} to {b}" for a, b in pairwise(ends)), f"after {ends[-1]}"]
        self.parameters = tuple(
            replace(RATE, name=f"lam{i + 1}", meaning=f"the hazard {spans[i] if cuts else ''}")
            for i in range(self.count + 1)
        )

    @property
    def cuts(self) -> tuple[float, ...]:
        return self.points

    def _at(self, points: Sequence[float]) -> Self:
        return type(self)(points)

    def _among(self, times: np.ndarray, counts: np.ndarray) -> list[float]:
        """Place each cut midway between two failures, so that rounding cannot move ties over it."""
        passed, total = np.cumsum(counts)[:-1], counts.sum()
        gaps = {
            int(np.abs(passed * (self.count + 1) - total * (i + 1)).argmin())
            for i in range(self.count)
        }
        return [(times[i] + times[i + 1]) / 2 for i in sorted(gaps)]

    def _pieces(self, params: Mapping[str, Value]) -> Iterator[tuple[float, float, Value]]:
        for name, (start, end) in zip(self.names, pairwise([0.0, *self.cuts, np.inf]), strict=True):
            yield start, end, params[name]

    def _accrued(self, lower: Value, upper: Value, params: Mapping[str, Value]) -> Value:
        return sum(
            rate * xp.maximum(xp.minimum(upper, end) - xp.maximum(lower, start), 0.0)
            for start, end, rate in self._pieces(params)
        )

    def cumhazard(self, t: Value, /, **params: Value) -> Value:
        return self._accrued(0.0, t, params)

    def log_hazard(self, t: Value, /, **params: Value) -> Value:
        (_, _, first), *later = self._pieces(params)
        log_rate = xp.log(first)
        for start, _, rate in later:
            log_rate = xp.where(t > start, xp.log(rate), log_rate)
        return log_rate

    def log_between(self, lower: Value, upper: Value, /, **params: Value) -> Value:
        failing = xp.log1mexp(-self._accrued(lower, upper, params))
        return xp.where(lower < upper, failing - self.cumhazard(lower, **params), NEVER)

    def quantile(self, tails: Tails, /, **params: Value) -> Value:
        time: Value = 0.0
        for start, _, rate in self._pieces(params):
            left = -tails.logsf - self.cumhazard(start, **params)
            time = xp.where(left > 0, start + left / rate, time)
        return time

    def break_times(self, /, **params: Value) -> tuple[Value, ...]:
        return self.cuts

    def absorb(self, target: str, log_factor: Value, /, **params: Value) -> dict[str, Value]:
        scaled = self.names if target == "hazard" else ()
        return {name: times_exp(params[name], log_factor) for name in scaled}

    def reparametrise(
        self, name: str, summary: DataSummary, /, **known: Value
    ) -> Reparametrisation:
        # Where failures crowd far from 0, the hazard is that much above its mean so far.
        crowding = xp.log1p(summary.tightness)
        mean_rate = summary.tails.log_cumhazard - xp.log(summary.time)
        return Reparametrisation(mean_rate + crowding / 2, 1 + crowding / 4)

    def embeddings(self, small: Family) -> Iterator[Embedding]:
        if isinstance(small, Exponential):
            yield Embedding({}, dict.fromkeys(self.names, Link("lam")))
        elif isinstance(small, PiecewiseExponential) and set(small.cuts) <= set(self.cuts):
            pieces = np.searchsorted(small.cuts, [*self.cuts, np.inf])
            links = (Link(small.names[piece]) for piece in pieces)
            yield Embedding({}, dict(zip(self.names, links, strict=True)))

    def _describe_points(self) -> str:
        cuts = ", ".join(map("{:.6g}".format, self.cuts))
        return f"The cuts, taken from the data, are at {cuts}."
