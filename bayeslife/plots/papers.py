"""Probability papers: the scales on which a family's CDF is a straight line."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple, cast, get_args

import numpy as np
from scipy.special import ndtr, ndtri

from bayeslife.errors import unknown
from bayeslife.frequentist.registry import refit
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.problem import Problem
from bayeslife.plots.curves import Subject
from bayeslife.results.quantities.functional import member_law
from bayeslife.results.questions import Values
from bayeslife.results.result import Result

PaperName = Literal["weibull", "lognormal", "exponential", "gompertz", "normal"]
_QUANTILES = (np.arange(200) + 0.5) / 200
"""A plain law is taken as a sample at these probabilities."""


class Paper(NamedTuple):
    name: str
    log_time: bool
    height: Callable[[np.ndarray], np.ndarray]
    share: Callable[[np.ndarray], np.ndarray]
    """The inverse of ``height``."""


def _cumhazard(share: np.ndarray) -> np.ndarray:
    return -np.log1p(-share)


def _share(cumhazard: np.ndarray) -> np.ndarray:
    return -np.expm1(-cumhazard)


_PAPERS = {
    "weibull": Paper("Weibull", True, lambda p: np.log(_cumhazard(p)), lambda y: _share(np.exp(y))),
    "lognormal": Paper("lognormal", True, ndtri, ndtr),
    "exponential": Paper("exponential", False, _cumhazard, _share),
    "normal": Paper("normal", False, ndtri, ndtr),
}


def _gompertz(subject: Subject) -> Paper:
    """Gompertz paper: ``log(1 + H gamma / lam)``, or ``gamma t``, with a Gompertz fit's ratio."""
    values: Values
    if not isinstance(subject, Result):
        law = member_law(cast(Law, subject), 0)
        own = law.family.name == "gompertz"
        sample = law.ppf(_QUANTILES * law.cdf(np.inf))
        values = law.params if own else refit(Problem(sample, "gompertz"))
    elif subject.family.name == "gompertz":
        values = subject.inference.typical()
    else:
        values = refit(Problem(subject.problem.data.pooled(), "gompertz"))
    if not (ratio := float(values["gamma"] / values["lam"])) > 0:  # Its limit, as gamma falls.
        return _PAPERS["exponential"]
    return Paper(
        "Gompertz",
        False,
        lambda p: np.log1p(ratio * _cumhazard(p)),
        lambda y: _share(np.expm1(y) / ratio),
    )


def find_paper(name: PaperName | None, subject: Subject) -> Paper:
    """The named paper; by default the family's own, else Weibull's (normal on the real line)."""
    family, names = subject.family, get_args(PaperName)
    usual = "normal" if family.real_line else "weibull"
    if (chosen := name or (family.name if family.name in names else usual)) not in names:
        raise ValueError(unknown("paper", chosen, names))
    return _gompertz(subject) if chosen == "gompertz" else _PAPERS[chosen]
