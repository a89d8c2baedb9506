"""The usual quantities of a lifetime. Some have a joint form for pairs too."""

from __future__ import annotations

from numbers import Real

import numpy as np

from bayeslife.errors import warn_outside
from bayeslife.families.parameters import POSITIVE, REAL
from bayeslife.laws.extrapolated import extrapolated
from bayeslife.likelihood.problem import Problem
from bayeslife.results import mixing
from bayeslife.results.asked import Chosen
from bayeslife.results.mixing import Formula
from bayeslife.results.quantities.functional import PAIR, TIME, Axis, Functional, linear, method
from bayeslife.results.quantities.options import AGE, BACKGROUND, OF_A_LIFE, Option
from bayeslife.results.quantities.quantity import Definition, Quantity

_LEVEL = Axis(("probability",), lambda problem: [0.25, 0.5, 0.75], "probabilities")
_HORIZON = Axis(("horizon",), lambda problem: problem.data.time.max(), "horizons")
LOGIT = Functional(mixing.logit_of_cdf, TIME, REAL, mixing.LOGIT)
_EVER_FAILING = LOGIT._replace(compute=lambda law, *at: LOGIT.compute(law, np.inf), axis=None)
_WORTHLESS = 0.025
"""A weight on the data's last time that suggests a rate in another unit of time."""


def _tail(name: str, sign: int) -> Functional:
    """The CDF, or with a negative sign the survival."""
    logit = LOGIT._replace(compute=lambda law, t: sign * LOGIT.compute(law, t))
    log = Functional(method(f"log{name}"), TIME, REAL)
    return linear(method(name), TIME)._replace(logit=logit, log=log)


def among_survivors(compute: Formula, axis: Axis = TIME) -> Functional:
    """A positive functional of the units that are alive at each point."""
    return Functional(compute, axis, POSITIVE, mixing.AMONG_SURVIVORS, averaged=False)


def _checked_discount(problem: Problem, wanted: Functional, chosen: Chosen) -> Functional:
    last = problem.data.time.max()
    if (1 + chosen["discount"]) ** (max(problem.data.earliest(), 0) - last) < _WORTHLESS:
        warn_outside(
            f"At this discount, the data's last time, {last:g}, is worth little. The rate is per "
            "unit of the data's time: for months, a yearly rate r is (1 + r) ** (1 / 12) - 1."
        )
    return wanted


_DISCOUNT = Option("discount", "A rate per unit of time, as 0.035.", adjust=_checked_discount)


def _time_lived(name: str, plain: Functional) -> Quantity:
    """A quantity that is an area under the survival curve, and so can be discounted."""

    def functional(discount: float = 0.0) -> Functional:
        if not (isinstance(discount, Real) and 0 <= float(discount) < 1):
            raise ValueError(
                "discount= must be one rate per unit of time, from 0 to below 1, such as 0.035 for "
                f"3.5%; got {discount!r}."
            )
        if not discount:
            return plain._replace(costly=True)
        # Discounted, it is bounded, so a posterior has a mean.
        return plain._replace(
            compute=lambda law, *at: plain.compute(extrapolated(law), *at, np.log1p(discount)),
            costly=True,
            averaged=True,
            guide=None,
        )

    return Quantity(name, functional, own=(_DISCOUNT,), ignores=("other",))


def _quantity(name: str, single: Definition, joint: Functional | None = None) -> Quantity:
    return Quantity(name, single, joint, ignores=("other",))


class _CuredShare(Quantity):
    @property
    def options(self) -> tuple[Option, ...]:
        return tuple(each for each in OF_A_LIFE if each not in (BACKGROUND, AGE))


_NEVER_FAILING = _EVER_FAILING._replace(compute=lambda law: -_EVER_FAILING.compute(law))
_CURED = linear(lambda law: law.sf(np.inf))._replace(logit=_NEVER_FAILING)
_DENSITY = linear(method("pdf"), TIME, POSITIVE)
_LOG_DENSITY = Functional(method("logpdf"), TIME, REAL)
_LOG_HAZARD = Functional(lambda law, t: law.logpdf(t) - law.logsf(t), TIME, REAL)
_HAZARD = among_survivors(method("hazard"))._replace(log=_LOG_HAZARD, is_rate=True)
_CUMHAZARD = Functional(method("cumhazard"), TIME, POSITIVE, mixing.CUMHAZARD, False, is_rate=True)
_QUANTILE = Functional(method("ppf"), _LEVEL, None, mixing.QUANTILE, False, guide=_EVER_FAILING)
_MEAN = linear(method("mean"), None, None)._replace(averaged=False, guide=_EVER_FAILING)
_RESIDUAL_LIFE = among_survivors(method("residual_life"))._replace(guide=_EVER_FAILING)
OF_LIFETIMES = [
    _quantity("survival", _tail("sf", -1), linear(method("sf"), PAIR)),
    _quantity("cdf", _tail("cdf", 1), linear(method("cdf"), PAIR)),
    _quantity("density", _DENSITY._replace(log=_LOG_DENSITY), _DENSITY._replace(axis=PAIR)),
    _quantity("hazard", _HAZARD),
    _quantity("cumhazard", _CUMHAZARD),
    _quantity("quantile", _QUANTILE),
    _time_lived("mean", _MEAN),
    _time_lived("rmst", linear(method("rmst"), _HORIZON, None)),
    _time_lived("residual-life", _RESIDUAL_LIFE),
    _CuredShare("cured-share", _CURED),
]
