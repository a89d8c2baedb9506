"""The quantities that can be predicted, each as a function of a law."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple, cast

import numpy as np

from bayeslife.errors import unknown
from bayeslife.families.parameters import POSITIVE, REAL, Domain
from bayeslife.laws.pairs import OtherState, PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood import latent
from bayeslife.results import mixing
from bayeslife.results.mixing import Formula

QuantityName = Literal[
    "survival", "cdf", "density", "hazard", "cumhazard", "quantile", "mean", "rmst",
    "residual-life", "joint-survival", "conditional-survival", "copula",
    "tie-probability", "less-probability", "kendall-tau", "spearman-rho", "blomqvist-beta",
    "lower-tail-dependence", "upper-tail-dependence", "expected-risks", "risks-probability",
    "common-shock-probability", "mixing-weight", "inverse-mixing-weight", "incidence",
    "annuity",
]  # fmt: skip
MemberName = int | Literal["maximum"] | None
"""Of a pair: 0, 1 or the later time. None is the pair itself, or a single lifetime."""

INCIDENCE, ANNUITY = "incidence", "annuity"
PROBABILITY, CORRELATION = Domain(0.0, 1.0), Domain(-1.0, 1.0)


class Quantity(NamedTuple):
    compute: Formula
    axis: str | None = None
    """What ``at`` means: a "time", a "horizon", a "probability", a "pair", or nothing."""
    domain: Domain | None = PROBABILITY
    """None for a time, which lies where the family's values do."""
    mixed: Formula | None = None
    """Its value for a unit drawn from several laws, as in `mixing`; None if it has no such form."""
    averaged: bool = True
    """Whether a posterior gives its mean; otherwise its median, which always exists."""
    costly: bool = False
    """Whether it is an integral."""
    logit: Quantity | None = None
    reads_labels: bool = False
    guide: Quantity | None = None
    log: Quantity | None = None
    """These four are as in `Question`."""

    def domain_for(self, real_line: bool) -> Domain:
        return self.domain or (REAL if real_line else POSITIVE)


def _linear(
    compute: Formula, axis: str | None = None, domain: Domain | None = PROBABILITY
) -> Quantity:
    return Quantity(compute, axis, domain, mixing.mean_of(compute))


def _tail(compute: Formula, sign: int) -> Quantity:
    """The CDF, or with a negative sign the survival."""
    logit = Quantity(
        lambda law, t: sign * (law.logcdf(t) - law.logsf(t)),
        "time",
        REAL,
        lambda law, shares, t: sign * mixing.logit(law, shares, t),
    )
    return _linear(compute, "time")._replace(logit=logit)


_EVER_FAILING = Quantity(
    lambda law, *at: law.logcdf(np.inf) - law.logsf(np.inf),
    domain=REAL,
    mixed=lambda law, shares, *at: mixing.logit(law, shares, np.full(1, np.inf)),
)
UNIVARIATE = {
    "survival": _tail(Law.sf, -1),
    "cdf": _tail(Law.cdf, 1),
    "density": _linear(Law.pdf, "time", POSITIVE),
    "hazard": Quantity(Law.hazard, "time", POSITIVE, mixing.among_survivors(Law.hazard), False),
    "cumhazard": Quantity(Law.cumhazard, "time", POSITIVE, mixing.cumhazard, False),
    "quantile": Quantity(Law.ppf, "probability", None, mixing.quantile, False),
    "mean": _linear(Law.mean, None, None)._replace(averaged=False, costly=True),
    "rmst": _linear(Law.rmst, "horizon", None)._replace(costly=True),
    "residual-life": Quantity(
        Law.residual_life, "time", POSITIVE, mixing.among_survivors(Law.residual_life), False, True
    ),
}
UNIVARIATE |= {
    name: UNIVARIATE[name]._replace(guide=_EVER_FAILING)
    for name in ("quantile", "mean", "residual-life")
}
_LOGS: dict[str, Formula] = {
    "survival": Law.logsf,
    "cdf": Law.logcdf,
    "density": Law.logpdf,
    "hazard": lambda law, t: law.logpdf(t) - law.logsf(t),
}
UNIVARIATE |= {
    name: UNIVARIATE[name]._replace(log=Quantity(x, "time", REAL)) for name, x in _LOGS.items()
}


def _conditional(member: int, other: OtherState) -> Quantity:
    def compute(law: PairLaw, y: np.ndarray) -> np.ndarray:
        return law.conditional_sf(y[..., member], y[..., 1 - member], member=member, other=other)

    def log_chance(law: PairLaw, y: np.ndarray) -> np.ndarray:
        partner = law.marginal(1 - member)
        return (partner.logpdf if other == "failed" else partner.logsf)(y[..., 1 - member])

    return Quantity(compute, "pair", PROBABILITY, mixing.given(log_chance, compute))


BIVARIATE = {
    "survival": _linear(PairLaw.sf, "pair"),
    "joint-survival": _linear(PairLaw.sf, "pair"),
    "cdf": _linear(PairLaw.cdf, "pair"),
    "density": _linear(PairLaw.pdf, "pair", POSITIVE),
    "conditional-survival": _conditional(1, "failed"),
    "copula": Quantity(lambda law, u: law.copula(u[..., 0], u[..., 1]), "pair"),
    "tie-probability": _linear(PairLaw.tie_probability),
    "less-probability": _linear(PairLaw.less_probability),
    "kendall-tau": Quantity(PairLaw.kendall_tau, None, CORRELATION, costly=True),
    "spearman-rho": Quantity(PairLaw.spearman_rho, None, CORRELATION, costly=True),
    "blomqvist-beta": Quantity(PairLaw.blomqvist_beta, None, CORRELATION),
    "lower-tail-dependence": Quantity(lambda law: law.tail_dependence()[0]),
    "upper-tail-dependence": Quantity(lambda law: law.tail_dependence()[1]),
}


class Latent(NamedTuple):
    """A quantity that belongs to an observation, and not to the law alone."""

    compute: Callable[..., np.ndarray]
    domain: Domain
    takes: Literal["member", "n"] | None = None
    averaged: bool = True


LATENT = {
    "expected-risks": Latent(latent.expected_risks, POSITIVE),
    "risks-probability": Latent(latent.risks_probability, PROBABILITY, "n"),
    "common-shock-probability": Latent(latent.common_shock_probability, PROBABILITY, "member"),
    "mixing-weight": Latent(partial(latent.mixing_moment, power=1), POSITIVE),
    "inverse-mixing-weight": Latent(
        partial(latent.mixing_moment, power=-1), POSITIVE, averaged=False
    ),
}


def member_law(law: Law | PairLaw, member: MemberName) -> Law:
    if isinstance(law, Law):
        return law
    return law.maximum() if member == "maximum" else law.marginal(cast(int, member))


def of_member(single: Quantity, member: MemberName) -> Quantity:
    """A quantity of one lifetime, as that of a pair's member."""
    return of_derived_law(single, partial(member_law, member=member))


def of_derived_law(single: Quantity, derive: Callable[..., Law]) -> Quantity:
    def applied(formula: Formula) -> Formula:
        return lambda law, *rest: formula(derive(law), *rest)

    mixed = applied(single.mixed) if single.mixed else None
    logit, guide, log = (
        x and of_derived_law(x, derive) for x in (single.logit, single.guide, single.log)
    )
    return single._replace(
        compute=applied(single.compute), mixed=mixed, logit=logit, guide=guide, log=log
    )


def is_for_each_member(name: str, dimension: int, member: MemberName) -> bool:
    """Whether it has no joint meaning, and so comes for both members of a pair."""
    own = (
        LATENT[name].takes == "member" if name in LATENT else name in UNIVARIATE.keys() - BIVARIATE
    )
    return dimension == 2 and member is None and own


def find_quantity(name: str, dimension: int, member: MemberName, other: OtherState) -> Quantity:
    """The named quantity of a law, or of one member of a pair."""
    if dimension == 1:
        if member is not None:
            raise ValueError("member= is for pairs.")
        if name == INCIDENCE:
            raise ValueError(f"{name!r} needs a cause, which only predict and contrast take.")
        if name not in UNIVARIATE:
            raise ValueError(unknown("quantity", name, [*UNIVARIATE, *LATENT, INCIDENCE, ANNUITY]))
        return UNIVARIATE[name]
    if name == "conditional-survival":
        if member not in (None, 0, 1):
            raise ValueError(f"The members of a pair are 0 and 1; got {member!r}.")
        return _conditional(1 if member is None else int(member), other)
    if name in UNIVARIATE and member is not None:
        return of_member(UNIVARIATE[name], member)
    if name not in BIVARIATE:
        raise ValueError(unknown("quantity", name, [*BIVARIATE | UNIVARIATE, *LATENT, ANNUITY]))
    return BIVARIATE[name]
