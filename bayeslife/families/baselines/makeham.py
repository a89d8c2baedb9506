"""Makeham's law."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayeslife.families.baselines.exponential import Exponential
from bayeslife.families.baselines.gompertz import AgeingGompertz, Gompertz
from bayeslife.families.declarations import Params, Search, Structure
from bayeslife.families.degeneracy import ExactRows
from bayeslife.families.family import Family
from bayeslife.families.hazard import HazardFamily
from bayeslife.families.parameters import NONNEGATIVE, Parameter, times_exp
from bayeslife.families.reparametrisation import DataSummary, Reparametrisation
from bayeslife.families.submodels import Embedding
from bayeslife.probability.tails import Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

_AGEING = AgeingGompertz()
_ACCIDENTAL = 0.15
"""The typical share of accidents in the hazard that has accrued by the median."""


class Makeham(HazardFamily):
    """Makeham's law.

    Hazard ``c + lam * exp(gamma * t)``: accidents, and ageing. Support: t >= 0.

    Source: Makeham (1860), "On the law of mortality and the construction of annuity tables".
    """

    parameters = (
        *_AGEING.parameters,
        Parameter(
            "c",
            NONNEGATIVE,
            per_time=True,
            spread=2.0,
            meaning="the part of the hazard that does not change with age",
        ),
    )
    _label, structure = "makeham", Structure(location="lam", usual_target="hazard")

    def log_hazard(self, t: Value, lam: Value, gamma: Value, c: Value) -> Value:
        ageing = _AGEING.log_hazard(t, lam, gamma)
        # The plain sum keeps its slope in c at 0.
        plain = xp.log(c + xp.exp(ageing))
        return xp.where(abs(plain) < np.inf, plain, ageing)

    def cumhazard(self, t: Value, lam: Value, gamma: Value, c: Value) -> Value:
        return xp.scale(c, t) + _AGEING.cumhazard(t, lam, gamma)

    def quantile(self, tails: Tails, lam: Value, gamma: Value, c: Value) -> Value:
        def miss(x: Value) -> Value:
            return xp.log(self.cumhazard(xp.exp(x), lam, gamma, c)) - tails.log_cumhazard

        # Either part alone would take longer.
        latest = xp.minimum(_AGEING.quantile(tails, lam, gamma), -tails.logsf / c)
        return xp.where(latest > 0, xp.exp(xp.solve(miss, xp.log(latest))), 0.0)

    def absorb(self, target: str, log_factor: Value, /, **params: Value) -> dict[str, Value]:
        if target == "hazard":
            return {name: times_exp(params[name], log_factor) for name in ("lam", "c")}
        return super().absorb(target, log_factor, **params)

    def reparametrise_power(self, summary: DataSummary) -> Reparametrisation:
        return _AGEING.reparametrise_power(summary)

    def reparametrise(
        self, name: str, summary: DataSummary, /, **known: Value
    ) -> Reparametrisation:
        log_rate = summary.tails.log_cumhazard - xp.log(summary.time)
        if name == "c":
            return Reparametrisation(log_rate + np.log(_ACCIDENTAL))
        centre = _AGEING.reparametrise(name, summary, **_AGEING.select_params(known)).centre
        if name == "lam":  # Ageing supplies what accidents leave.
            return Reparametrisation(centre - xp.log1p(known["c"] * xp.exp(-log_rate)))
        return Reparametrisation(centre)

    @property
    def search(self) -> Search:
        return Search(is_unbounded=True, degeneracy=self._degeneracy)

    def _degeneracy(self, rows: ExactRows, params: Params) -> str | None:
        """Why the fit is degenerate, if ageing shrinks onto the last failure, after accidents."""
        ageing = _AGEING.log_hazard(rows.time, params["lam"], params["gamma"])
        shares = np.asarray(xp.exp(ageing - self.log_hazard(rows.time, **params)))
        # In log time, its width over that of the accidents is about 1 / (gamma t).
        steepness = max(float(np.max(np.asarray(params["gamma"]) * rows.time * shares)), 1.0)
        return rows.degeneracy_of("ageing", shares, 1 / steepness)

    def embeddings(self, small: Family) -> Iterator[Embedding]:
        yield from super().embeddings(small)
        if isinstance(small, Gompertz):
            yield Embedding.keeping(small.names, c=0.0)
        elif isinstance(small, Exponential):
            yield Embedding.keeping(small.names, gamma=0.0)
