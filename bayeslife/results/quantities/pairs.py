"""The quantities that only pairs have."""

from __future__ import annotations

import numpy as np

from bayeslife.laws.pairs import OtherState, PairLaw
from bayeslife.results import mixing
from bayeslife.results.mixing import Formula
from bayeslife.results.quantities.functional import (
    CORRELATION,
    PAIR,
    PROBABILITY,
    Functional,
    linear,
)
from bayeslife.results.quantities.options import MEMBER, Option
from bayeslife.results.quantities.quantity import Quantity

_OTHER = Option("other", "Whether the other member failed or survived.", str, default="failed")


def _conditional(member: int = 1, other: OtherState = "failed") -> Functional:
    if member not in (0, 1):
        raise ValueError(f"The members of a pair are 0 and 1; got {member!r}.")
    member = int(member)

    def compute(law: PairLaw, y: np.ndarray) -> np.ndarray:
        return law.conditional_sf(y[..., member], y[..., 1 - member], member=member, other=other)

    def log_chance(law: PairLaw, y: np.ndarray) -> np.ndarray:
        partner = law.marginal(1 - member)
        return (partner.logpdf if other == "failed" else partner.logsf)(y[..., 1 - member])

    return Functional(compute, PAIR, PROBABILITY, mixing.Mixing(condition=log_chance))


def _quantity(name: str, joint: Functional) -> Quantity:
    return Quantity(name, joint=joint, ignores=("other", "member"))


def _correlation(name: str, compute: Formula, costly: bool) -> Quantity:
    return _quantity(name, Functional(compute, None, CORRELATION, costly=costly))


_LEVELS = PAIR._replace(holds="probabilities")
OF_PAIRS = [
    _quantity("joint-survival", linear(PairLaw.sf, PAIR)),
    Quantity("conditional-survival", joint=_conditional, own=(MEMBER, _OTHER)),
    _quantity("copula", Functional(lambda law, u: law.copula(u[..., 0], u[..., 1]), _LEVELS)),
    _quantity("tie-probability", linear(PairLaw.tie_probability)),
    _quantity("less-probability", linear(PairLaw.less_probability)),
    _correlation("kendall-tau", PairLaw.kendall_tau, costly=True),
    _correlation("spearman-rho", PairLaw.spearman_rho, costly=True),
    _correlation("blomqvist-beta", PairLaw.blomqvist_beta, costly=False),
    _quantity("lower-tail-dependence", Functional(lambda law: law.tail_dependence()[0])),
    _quantity("upper-tail-dependence", Functional(lambda law: law.tail_dependence()[1])),
]
