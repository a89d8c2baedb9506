"""The usual quantities of a lifetime. Some have a joint form for pairs too."""

from __future__ import annotations

import numpy as np

from bayeslife.families.parameters import POSITIVE, REAL
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.results import mixing
from bayeslife.results.mixing import Formula
from bayeslife.results.quantities.functional import PAIR, TIME, Axis, Functional, linear
from bayeslife.results.quantities.quantity import Quantity

_LEVEL = Axis(("probability",), lambda problem: [0.25, 0.5, 0.75], "probabilities")
_HORIZON = Axis(("horizon",), lambda problem: problem.data.time.max(), "horizons")
_EVER_FAILING = Functional(
    lambda law, *at: law.logcdf(np.inf) - law.logsf(np.inf),
    domain=REAL,
    mixed=lambda law, shares, *at: mixing.logit(law, shares, np.full(1, np.inf)),
)


def _tail(compute: Formula, log: Formula, sign: int) -> Functional:
    """The CDF, or with a negative sign the survival."""
    logit = Functional(
        lambda law, t: sign * (law.logcdf(t) - law.logsf(t)),
        TIME,
        REAL,
        lambda law, shares, t: sign * mixing.logit(law, shares, t),
    )
    return linear(compute, TIME)._replace(logit=logit, log=Functional(log, TIME, REAL))


def among_survivors(compute: Formula, axis: Axis = TIME) -> Functional:
    """A positive functional of the units that are alive at each point."""
    return Functional(compute, axis, POSITIVE, mixing.among_survivors(compute), averaged=False)


def _quantity(name: str, single: Functional, joint: Functional | None = None) -> Quantity:
    return Quantity(name, single, joint, ignores=("other",))


_DENSITY = linear(Law.pdf, TIME, POSITIVE)._replace(log=Functional(Law.logpdf, TIME, REAL))
_LOG_HAZARD = Functional(lambda law, t: law.logpdf(t) - law.logsf(t), TIME, REAL)
_CUMHAZARD = Functional(Law.cumhazard, TIME, POSITIVE, mixing.cumhazard, False, is_rate=True)
_MEAN = linear(Law.mean, None, None)._replace(averaged=False, costly=True, guide=_EVER_FAILING)
_RESIDUAL_LIFE = among_survivors(Law.residual_life)._replace(costly=True, guide=_EVER_FAILING)
OF_LIFETIMES = [
    _quantity("survival", _tail(Law.sf, Law.logsf, -1), linear(PairLaw.sf, PAIR)),
    _quantity("cdf", _tail(Law.cdf, Law.logcdf, 1), linear(PairLaw.cdf, PAIR)),
    _quantity("density", _DENSITY, linear(PairLaw.pdf, PAIR, POSITIVE)),
    _quantity("hazard", among_survivors(Law.hazard)._replace(log=_LOG_HAZARD, is_rate=True)),
    _quantity("cumhazard", _CUMHAZARD),
    _quantity(
        "quantile", Functional(Law.ppf, _LEVEL, None, mixing.quantile, False, guide=_EVER_FAILING)
    ),
    _quantity("mean", _MEAN),
    _quantity("rmst", linear(Law.rmst, _HORIZON, None)._replace(costly=True)),
    _quantity("residual-life", _RESIDUAL_LIFE),
]
