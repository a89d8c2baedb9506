"""A share of units that never fail."""

from __future__ import annotations

import numpy as np

from bayeslife.families.baselines.exponential import Exponential
from bayeslife.families.combinators.combinator import SmoothlyReshaped
from bayeslife.families.family import free_name
from bayeslife.families.parameters import FRACTION, FRACTION_REACH, Parameter
from bayeslife.families.reparametrisation import DataSummary
from bayeslife.families.univariate import Member, Univariate
from bayeslife.probability.spans import Span
from bayeslife.probability.tails import Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

LATENCY = "latency"
"""The factor on the hazard of the units that are not cured."""


class Cured(SmoothlyReshaped):
    """A share of the units never fails.

    ``S = cured + (1 - cured) * S0``. Support: that of the base, and infinity.

    Source: Berkson and Gage (1952), "Survival curve for cancer patients following treatment".
    """

    title, is_linear = "cured", True

    def __init__(self, base: Univariate) -> None:
        share = Parameter(
            free_name(base, "cured"),
            FRACTION,
            typical=0.3,
            spread=1.5,
            reach=FRACTION_REACH,
            meaning="the share of units that never fail",
        )
        super().__init__(base, share)
        self.defective = True
        usual = "time" if base.structure.usual_target == "time" else LATENCY
        cures = (self.added, *self.structure.cures)
        self.structure = self.structure._replace(cures=cures, usual_target=usual)

    def tails(self, t: Value, /, **params: Value) -> Tails:
        return self.reshape(
            self.base.tails_at(t, **self.base.select_params(params)), params[self.added]
        )

    def reshape(self, tails: Tails, added: Value) -> Tails:
        frail = xp.log1p(-added)
        return Tails(
            frail + tails.logcdf, xp.logaddexp(xp.log(added), frail + tails.logsf)
        ).balanced()

    def log_slope(self, tails: Tails, added: Value) -> Value:
        return xp.log1p(-added)

    def restore(self, tails: Tails, added: Value) -> Tails:
        frail = xp.log1p(-added)
        return Tails(
            tails.logcdf - frail, xp.logsubexp(tails.logsf, xp.log(added)) - frail
        ).balanced()

    def log_between(self, lower: Value, upper: Value, /, **params: Value) -> Value:
        failing = self.base.log_mass(Span(lower, upper), **self.base.select_params(params))
        return xp.log1p(-params[self.added]) + failing

    def support(self, /, **params: Value) -> tuple[Value, Value]:
        lower, upper = super().support(**params)
        return lower, xp.where(params[self.added] > 0, np.inf, upper)

    def absorb(self, target: str, log_factor: Value, /, **params: Value) -> dict[str, Value]:
        return super().absorb("hazard" if target == LATENCY else target, log_factor, **params)

    def summary_for_base(self, summary: DataSummary, added: Value) -> DataSummary:
        # The odds, unlike `restore`, stay valid however large the cured share is.
        return summary.with_bounded_tails(Tails.of_logit(summary.tails.logit - xp.log1p(-added)))


def never_failing() -> Member:
    """The law of a cured unit, for formulas: as a `Law`, its share of 1 would be refused."""
    family = Cured(base := Exponential())
    return family, dict.fromkeys((*base.names, family.added), 1.0)
