"""A question is a list of numbers, its *cells*, each a function of the centred parameters.

Both schools answer any question: a posterior from its draws, a fit from its likelihood.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from bayeslife.errors import check_level, unknown
from bayeslife.families.parameters import POSITIVE, REAL, Domain
from bayeslife.probability.tails import TINY
from bayeslife.symbolic.expression import Value

Side = Literal["both", "lower", "upper"]
Interval = Literal["profile", "wald", "bootstrap", "none"] | str
ContrastKind = Literal["difference", "ratio"]
Values = Mapping[str, Value]

AT_ONCE = 4_000_000
"""The most evaluations at a time, which keeps an answer within some hundred megabytes."""
_COSTLY_DRAWS = 512
"""The fewest draws used for integrals, which take hundreds of evaluations, or for a band."""
_EQUAL = 1e-12
"""Two integrals that agree to this share are the same, for all that a quadrature can tell."""


def batch_shape(values: Values) -> tuple[int, ...]:
    """The shape of each parameter's values. Those of groups' effects have one more axis."""
    arrays = map(np.asarray, values.values())
    return min((x.shape for x in arrays if x.size > 1), key=len, default=(1,))


class Question(NamedTuple):
    compute: Callable[[Values, np.ndarray, bool], np.ndarray]
    """The function behind `values`, for as many cells as can be taken at once."""
    labels: pd.Index
    domain: Domain = REAL
    averaged: bool | np.ndarray = False
    """Whether a posterior gives the mean, and not the median; for all cells or for each."""
    cost: int = 1
    """About how many evaluations of a law one cell takes; 1 if the cells are solved together."""
    costly: bool = False
    """Whether a cell is an integral, and so is taken over fewer draws."""
    linear: bool = False
    """Whether a cell is nearer to normal as it is than on its domain's link."""
    curve: bool = False
    """Whether the cells are only to be drawn, as a line."""
    divisor: Question | None = None
    """A ratio's denominator, if that can change its sign."""
    logit: Question | None = None
    """A probability's logit, from both its tails: near 1, the probability itself is rounded."""
    log: Question | None = None
    """The cells' logarithms, where the cells themselves may underflow."""
    guides: tuple[Question, ...] = ()
    """Questions whose extremes lead to where a cell is finite; an infinite one has no slope."""
    reads_labels: bool = False
    """Whether a cell changes when two alike components are permuted (label switching)."""
    groups: Literal["one", "mixed"] | None = None
    """Whether a cell reads the effect of one of the data's groups, or mixes those of several."""
    per_row: int | None = None
    """The number of points, if the cells are each of some rows at every one of them."""

    @property
    def size(self) -> int:
        return len(self.labels)

    def values(self, centred: Values, cells: np.ndarray, strict: bool = True) -> np.ndarray:
        """The cells, as the last axis, which the parameters' own last axis matches or has at 1.

        Unless ``strict``, parameters that make no law give NaN, and not an error.
        """
        arrays = {name: np.atleast_1d(np.asarray(value)) for name, value in centred.items()}
        shape = batch_shape(arrays)
        stride = max(1, AT_ONCE // (self.cost * int(np.prod(shape[:-1]))))
        parts = []
        for part in (slice(start, start + stride) for start in range(0, len(cells), stride)):
            own = {
                n: x[..., part] if x.shape == shape and shape[-1] > 1 else x
                for n, x in arrays.items()
            }
            parts.append(self.compute(own, cells[part], strict))
        return np.concatenate(parts, axis=-1)

    def at(self, centred: Values) -> np.ndarray:
        """Every cell, at one value of each parameter."""
        alone = {name: np.asarray(value)[None] for name, value in centred.items()}
        return self.values(alone, np.arange(self.size)).reshape(self.size)

    def over(self, draws: Mapping[str, np.ndarray], cells: np.ndarray) -> np.ndarray:
        """Some cells, with a row for each draw."""
        size, stride = max(map(len, draws.values())), max(1, AT_ONCE // self.cost)
        parts = (
            {n: x[i : i + stride, None] for n, x in draws.items()} for i in range(0, size, stride)
        )
        return np.vstack([self.values(part, cells) for part in parts])

    def summarise(self, draws: Mapping[str, np.ndarray], shares: np.ndarray) -> np.ndarray:
        """The draws' mean or median, and below it their quantiles at ``shares``."""
        afforded = 0 if self.curve or self.cost == 1 else AT_ONCE // (self.cost * self.size)
        count = max(_COSTLY_DRAWS, afforded) if self.costly or self.curve else None
        some = {name: values[:count] for name, values in draws.items()}
        stride, parts = max(1, AT_ONCE // max(map(len, some.values()))), []
        for start in range(0, self.size, stride):
            spread = self.over(some, cells := np.arange(start, min(start + stride, self.size)))
            parts.append(_quantiles(spread, np.array([0.5, *shares]), self.edges))
            by_mean = np.broadcast_to(self.averaged, self.size)[cells]
            parts[-1][0, by_mean] = spread[:, by_mean].mean(axis=0)
        return np.hstack(parts)

    def linked(self, centred: Values, cells: np.ndarray) -> np.ndarray:
        """`values`, not strictly, on the scale on which they are nearest to normal."""
        values = (self.logit or self).values(centred, cells, strict=False)
        return values if self.logit else self.link(values)

    def link(self, values: np.ndarray) -> np.ndarray:
        if self.linear:
            return values
        # Rounding can take a sum of probabilities past 1, where the link has no value.
        return np.asarray(self.domain.link(np.clip(values, self.domain.lower, self.domain.upper)))

    def unlink(self, linked: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            values = linked if self.linear else np.asarray(self.domain.unlink(linked))
        return np.where(np.isinf(linked), np.where(linked > 0, *self.edges[::-1]), values)

    @property
    def edges(self) -> tuple[float, float]:
        return self.domain.lower, self.domain.upper


def _quantiles(draws: np.ndarray, shares: np.ndarray, edges: tuple[float, float]) -> np.ndarray:
    """Order statistics, which may be infinite. A draw without a value counts against each bound."""

    def filled(value: float) -> np.ndarray:
        own = np.where(np.isnan(draws), value, draws)
        return np.quantile(own, shares, axis=0, method="inverted_cdf")

    if not (missing := np.isnan(draws)).any():
        return filled(np.nan)
    found = np.where(shares[:, None] < 0.5, *map(filled, edges))
    for cell, column in enumerate(draws.T):
        known = column[~missing[:, cell]]
        most = 2 * len(known) > len(column)
        found[0, cell] = np.quantile(known, 0.5, method="inverted_cdf") if most else np.nan
    return found


def tail_shares(level: float, side: Side) -> np.ndarray:
    """The probabilities below an interval's lower and its upper end."""
    check_level(level)
    shares = {
        "both": [(1 - level) / 2, (1 + level) / 2],
        "lower": [1 - level, 1.0],
        "upper": [0.0, level],
    }
    if side not in shares:
        raise ValueError(unknown("side", side, shares))
    return np.array(shares[side])


def combined(sides: Sequence[Question], kind: ContrastKind) -> Question:
    """The only side's question, or the contrast of the two."""
    return sides[0] if len(sides) == 1 else contrasted(sides[0], sides[1], kind)


def contrasted(first: Question, second: Question, kind: ContrastKind) -> Question:
    """``first`` less ``second``, or over it. The shorter is repeated, to match the longer."""
    if kind not in ("difference", "ratio"):
        raise ValueError(unknown("kind of contrast", kind, ["difference", "ratio"]))

    def repeated(question: Question) -> Question:
        def compute(centred: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
            return question.compute(centred, cells % question.size, strict)

        return question._replace(compute=compute, labels=labels)

    def compute(centred: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
        parts = [each.compute(centred, cells, strict) for each in (own, other)]
        if joint.costly:  # A search must not chase the error of two equal integrals.
            parts[0] = np.where(np.isclose(parts[0], parts[1], _EQUAL, 0), parts[1], parts[0])
        with np.errstate(all="ignore"):
            tiny = kind == "ratio" and (np.minimum(*parts) < TINY).any()
            if tiny and first.log and second.log:
                logs = [
                    repeated(x).compute(centred, cells, strict) for x in (first.log, second.log)
                ]
                return np.exp(logs[0] - logs[1])
            return parts[0] - parts[1] if kind == "difference" else parts[0] / parts[1]

    longer = first if first.size >= second.size else second
    labels = longer.labels
    own, other, (lower, upper) = repeated(first), repeated(second), first.edges
    joint = own._replace(compute=compute, cost=max(first.cost, second.cost), logit=None, log=None)
    joint = joint._replace(guides=tuple(map(repeated, first.guides + second.guides)))
    groups = "mixed" if "mixed" in (first.groups, second.groups) else first.groups or second.groups
    joint = joint._replace(groups=groups, per_row=longer.per_row)
    if kind == "difference":
        return joint._replace(domain=Domain(lower - upper, upper - lower), linear=True)
    if lower >= 0:
        return joint._replace(domain=POSITIVE, averaged=False)
    return joint._replace(domain=REAL, averaged=False, divisor=other)
