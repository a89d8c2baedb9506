"""Gompertz's law."""

from __future__ import annotations

from collections.abc import Iterator

from bayeslife.families.baselines.exponential import Exponential
from bayeslife.families.baselines.shared import RATE, delaying_power
from bayeslife.families.declarations import Structure
from bayeslife.families.family import Family
from bayeslife.families.hazard import HazardFamily
from bayeslife.families.parameters import NONNEGATIVE, REAL, Parameter
from bayeslife.families.reparametrisation import DataSummary, Reparametrisation
from bayeslife.families.submodels import Embedding
from bayeslife.families.univariate import Univariate
from bayeslife.probability.tails import NEVER, Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

_TIGHTNESS_PER_UNIT = 8.0
"""The tightness that widens gamma's prior by its own width, since ``gamma * t`` is about that."""


class Gompertz(HazardFamily):
    """Gompertz's law.

    Hazard ``lam * exp(gamma * t)``. For ``gamma < 0`` the share ``exp(lam / gamma)`` never fails.
    Support: t >= 0.

    Source: Gompertz (1825), "On the nature of the function expressive of the law of human
    mortality".
    """

    parameters = (
        RATE,
        Parameter(
            "gamma",
            REAL,
            per_time=True,
            spread=10.0,
            meaning="how fast the hazard grows; if negative, it fades and some units never fail",
        ),
    )
    _label = "gompertz"
    structure = Structure(location="lam", survival_powers=("lam",), usual_target="hazard")
    defective = True

    def log_hazard(self, t: Value, lam: Value, gamma: Value) -> Value:
        return xp.log(lam) + gamma * t

    def cumhazard(self, t: Value, lam: Value, gamma: Value) -> Value:
        return lam * xp.growth(gamma, t)

    def quantile(self, tails: Tails, lam: Value, gamma: Value) -> Value:
        return xp.growth_time(gamma, -tails.logsf / lam)

    def log_between(self, lower: Value, upper: Value, lam: Value, gamma: Value) -> Value:
        # Where the survival levels off, only the hazard accrued in between keeps its digits.
        log_accrued = self.log_hazard(lower, lam, gamma) + xp.log(xp.growth(gamma, upper - lower))
        failing = Tails.of_cumhazard(xp.exp(log_accrued), log_accrued).logcdf
        return xp.where(lower < upper, failing - self.cumhazard(lower, lam, gamma), NEVER)

    def reparametrise_power(self, summary: DataSummary) -> Reparametrisation:
        centre, unit, _ = delaying_power(summary)
        return Reparametrisation(centre / 2, unit)  # gamma can make the law tight too.

    def reparametrise(
        self, name: str, summary: DataSummary, /, **known: Value
    ) -> Reparametrisation:
        centre, unit, _ = super().reparametrise(name, summary, **known)
        if name == "lam":
            return Reparametrisation(centre, unit)

        reach = 1 + summary.tightness / _TIGHTNESS_PER_UNIT
        return (
            Reparametrisation(centre, unit * reach)
            if self.defective
            else Reparametrisation(centre + xp.log(reach))
        )

    def proper(self) -> Univariate:
        return AgeingGompertz()

    def embeddings(self, small: Family) -> Iterator[Embedding]:
        yield from super().embeddings(small)
        if isinstance(small, Exponential):
            yield Embedding.keeping(small.names, gamma=0.0)


class AgeingGompertz(Gompertz):
    """Gompertz law with ``gamma >= 0``, under which every unit fails."""

    parameters = (
        RATE,
        Parameter(
            "gamma",
            NONNEGATIVE,
            per_time=True,
            typical=0.5,
            spread=2.0,
            meaning="how fast the underlying hazard grows",
        ),
    )
    defective = False
