"""A functional is a function of a law, with its range and the way in which it is summarised."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.errors import as_floats
from bayeslife.families.parameters import POSITIVE, REAL, Domain
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.problem import Problem
from bayeslife.results import mixing
from bayeslife.results.mixing import Formula, Mixing

MemberName = int | Literal["maximum"] | None
"""A member of a pair: 0, 1 or the later time. None is the pair itself, or a single lifetime."""
PROBABILITY, CORRELATION = Domain(0.0, 1.0), Domain(-1.0, 1.0)
_DEFAULT_TIMES = 20
"""The number of times to predict at by default, whose table fits a screen."""


class Axis(NamedTuple):
    """What ``at`` means for a quantity."""

    names: tuple[str, ...]
    """The name of each number in a point. They title the table's index."""
    usual: Callable[[Problem], ArrayLike] | None = None
    """The default points, if there are any."""
    holds: Literal["times", "probabilities", "ages", "horizons"] = "times"

    def points(self, quantity: str, at: object) -> tuple[np.ndarray, pd.Index]:
        width = len(self.names)
        if at is None:
            needed = "the ages" if self.holds == "ages" else "a pair or an array of pairs"
            raise ValueError(f"{quantity!r} needs at=, {needed}.")
        points = np.atleast_1d(as_floats(at, "at="))
        if np.isnan(points).any() or not points.size:
            raise ValueError("at= must hold at least one number, and no missing values.")
        if self.holds == "probabilities" and ((points < 0) | (points > 1)).any():
            raise ValueError(f"For {quantity!r}, at= holds probabilities, from 0 to 1.")
        if self.holds == "ages" and not np.isfinite(points).all():
            raise ValueError(f"For {quantity!r}, the ages must be finite.")
        if width == 1:
            return points.ravel(), pd.Index(points.ravel(), name=self.names[0])
        if self.holds == "ages" and points.shape[-1] == 1:  # One age is that of all the members.
            points = points.repeat(width, axis=-1)
        if points.shape[-1] != width:
            raise ValueError(f"For pairs, {quantity!r} needs at= of shape (..., 2), or member=.")
        points = points.reshape(-1, width)
        return points, pd.MultiIndex.from_arrays(list(points.T), names=self.names)


def _usual_times(problem: Problem) -> np.ndarray:
    times = problem.data.time
    first = times.min() if problem.family.real_line else 0
    return np.linspace(first, times.max(), _DEFAULT_TIMES + 1)[1:]


TIME = Axis(("time",), _usual_times)
PAIR = Axis(("first", "second"))


class Functional(NamedTuple):
    compute: Formula
    """The function of the law, and of the points if there is an axis."""
    axis: Axis | None = None
    domain: Domain | None = PROBABILITY
    """The functional's range; None for a time, which lies where the family's values do."""
    mixed: Mixing | None = None
    """How the values of several laws give that of their mixture; None if they do not."""
    averaged: bool = True
    """Whether a posterior gives the mean; otherwise the median, which always exists."""
    costly: bool = False
    """Whether the functional is an integral."""
    logit: Functional | None = None
    reads_labels: bool = False
    guide: Functional | None = None
    log: Functional | None = None
    """``logit``, ``reads_labels``, ``guide`` and ``log`` mean what they do in `Question`."""
    is_rate: bool = False
    """Whether it is proportional to the hazard. If events recur, it then mixes as a plain mean."""
    of: Callable[..., Law | PairLaw] = lambda law: law
    """The function that makes, from the fitted law, the one that this is a functional of."""

    def domain_for(self, real_line: bool) -> Domain:
        return self.domain or (REAL if real_line else POSITIVE)

    def mixing_in(self, problem: Problem) -> Mixing | None:
        """How it mixes there. Where events recur, the frail are not weeded out of a rate."""
        return mixing.UNSELECTED if self.is_rate and problem.scheme.recurs else self.mixed

    def points(self, name: str, at: object) -> tuple[tuple[np.ndarray, ...], pd.Index]:
        """The arguments of `compute` after the law, and their labels."""
        if self.axis is None:
            if at is not None:
                raise ValueError(f"{name!r} is a single number, so it takes no at=.")
            return (), pd.Index([name], name="quantity")
        points, index = self.axis.points(name, at)
        return (points,), index

    def of_derived_law(self, derive: Callable[..., Law]) -> Functional:
        """This functional, applied to a law that is made from the fitted one."""
        logit, guide, log = (
            x and x.of_derived_law(derive) for x in (self.logit, self.guide, self.log)
        )
        return self._replace(of=lambda law: self.of(derive(law)), logit=logit, guide=guide, log=log)

    def of_member(self, member: MemberName) -> Functional:
        """A functional of one lifetime, as that of a pair's member."""
        return self.of_derived_law(partial(member_law, member=member))


def method(name: str) -> Formula:
    """A method of a `Law`, or of whichever other kind of life it is given."""
    return lambda law, *at: getattr(law, name)(*at)


def linear(
    compute: Formula, axis: Axis | None = None, domain: Domain | None = PROBABILITY
) -> Functional:
    """A functional whose value in a mixed population is the mean of its units' values."""
    return Functional(compute, axis, domain, mixing.MEAN)


def member_law(law: Law | PairLaw, member: MemberName) -> Law:
    if isinstance(law, Law):
        return law
    return law.maximum() if member == "maximum" else law.marginal(cast(int, member))


def members_of(dimension: int, member: MemberName = None) -> list[MemberName]:
    """The member that was asked for; or by default each, if there are several."""
    if dimension == 1 and member is not None:
        raise ValueError("member= is for pairs.")
    return [*range(dimension)] if member is None and dimension > 1 else [member]
