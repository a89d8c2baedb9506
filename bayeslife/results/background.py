"""Overall quantities, from those of a net law and the law of the background."""

from __future__ import annotations

from numbers import Real

import numpy as np

from bayeslife.families.combinators.competing import beside
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.problem import Problem
from bayeslife.results.quantities import Quantity, of_derived_law

Background = float | Law | None


def overall(problem: Problem, wanted: Quantity, background: Background) -> Quantity:
    if background is None:
        return wanted
    if problem.data.background is None:
        raise ValueError("background= is for a net law, fitted to Lifetimes(..., background=).")
    is_law = isinstance(background, Law) and not (background.shape or background.family.real_line)
    if not (is_law or (isinstance(background, Real) and 0 <= float(background) < np.inf)):
        raise ValueError(
            "background= needs one constant hazard, or the law of the background alone, on the "
            "data's clock and with one value for each parameter."
        )
    return of_derived_law(wanted, lambda net: beside(net, background)) if background else wanted


def scope(problem: Problem, background: Background) -> str | None:
    """The heading of a table whose numbers could be taken in two ways."""
    if problem.data.background is None:
        return None
    return "net" if background is None else "overall"
