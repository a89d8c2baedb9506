"""The log-likelihood of one row: the probability of its event region, given its truncation region.

Every backend and every fitter takes its rows from here.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeVar, cast

import numpy as np

from bayeslife.data.causes import cause_bits, chosen_by
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.families.family import Family
from bayeslife.families.univariate import Univariate
from bayeslife.laws.causes import log_cause_mass
from bayeslife.laws.formulas import inverse_logsf
from bayeslife.probability.spans import Span
from bayeslife.probability.tails import NEVER
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

_KINDS = 4
EXACT, RIGHT, LEFT, INTERVAL = range(_KINDS)
Code = TypeVar("Code", int, np.ndarray)


class Layout(NamedTuple):
    """Which kinds of row occur, and so which columns a formula for them reads.

    A row's code is the kind of its event region, or for pairs ``first + 4 * second``. That
    of a failure whose cause is known in part or in full adds 4 times its `cause_bits`.
    ``truncation`` names the ends that the truncation region has, as `Region.bounds` does.
    """

    dimension: int
    codes: tuple[int, ...]
    truncation: tuple[str, ...] = ()
    has_count: bool = False

    def kinds(self, code: Code) -> tuple[Code, ...]:
        return (code % _KINDS, code // _KINDS)[: self.dimension]

    def causes(self, code: int) -> tuple[int, ...]:
        """Those of which one ended a row's units; none if any may have."""
        return chosen_by(code // _KINDS) if self.dimension == 1 else ()

    @property
    def columns(self) -> tuple[str, ...]:
        """The times first: they are the observed variable in PyMC."""
        members = range(self.dimension)
        names = [f"time{i}" for i in members]
        for i in members:
            if any(self.kinds(code)[i] == INTERVAL for code in self.codes):
                names += [f"lower{i}", f"upper{i}"]
        optional = {"count": self.has_count, "code": len(self.codes) > 1}
        present = (name for name, wanted in optional.items() if wanted)
        return (*names, *self.truncation_columns, *present)

    @property
    def truncation_columns(self) -> tuple[str, ...]:
        return tuple(f"{end}{i}" for i in range(self.dimension) for end in self.truncation)

    def event_spans(self, code: int, row: Mapping[str, Value]) -> list[Span]:
        """Where a row of this kind places each member's failure."""
        return [
            Span(row[f"lower{i}"], row[f"upper{i}"])
            if kind == INTERVAL
            else (Span.at(time := row[f"time{i}"]), Span(time, None), Span(None, time))[kind]
            for i, kind in enumerate(self.kinds(code))
        ]

    def truncation_spans(self, row: Mapping[str, Value]) -> list[Span]:
        return [Span(row.get(f"after{i}"), row.get(f"until{i}")) for i in range(self.dimension)]


def check_compatible(family: Family, data: Observations) -> None:
    if family.dimension != data.dimension:
        wanted, given = (
            ("pairs", "single times") if data.dimension == 1 else ("single times", "pairs")
        )
        raise DataError(
            f"{family.name} is a law of {wanted}, but the data are {given}. "
            "One column is read as a sample, and two as pairs."
        )
    if not family.real_line:
        data.require_positive(family.name)
    if family.cause_names and data.cause is not None:
        cause_bits(data.cause, family.cause_names)  # This refuses a cause that the family lacks.


def tabulate(
    data: Observations, real_line: bool, cause_names: Sequence[str] = ()
) -> tuple[Layout, dict[str, np.ndarray]]:
    """The data's layout and every column that a layout can name."""
    origin = -np.inf if real_line else 0.0
    bounds = data.truncation.bounds(origin) if data.truncation else {}
    region = data.region.within(data.truncation if bounds else None)
    lower, upper, time = (array.reshape(len(data), -1) for array in (*region, data.time))
    # Sums of bytes, since choosing by a mask that has no pattern is slow.
    spread, ends = lower != upper, upper != np.inf
    left = spread & ends & (lower <= origin)
    kinds = spread * (RIGHT + (INTERVAL - RIGHT) * ends.view(np.int8)) - left
    time = np.where(left, upper, time) if left.any() else time
    by_member = {"time": time, "lower": lower, "upper": upper}
    columns = {
        f"{name}{i}": column
        for name, array in (by_member | bounds).items()
        for i, column in enumerate(array.reshape(len(data), -1).T)
    }
    code = kinds[:, 0] if data.dimension == 1 else kinds[:, 0] + _KINDS * kinds[:, 1]
    codes = tuple(k for k in range(code.max(initial=0) + 1) if (code == k).any())
    if cause_names and data.cause is not None:
        code = code + _KINDS * cause_bits(data.cause, cause_names)
        codes = tuple(np.unique(code).tolist())
    columns |= {"count": data.count, "code": code}
    return Layout(data.dimension, codes, tuple(bounds), bool((data.count != 1).any())), columns


def at_exact_times(
    layout: Layout, columns: Mapping[str, np.ndarray], member: int, times: np.ndarray
) -> tuple[Layout, dict[str, np.ndarray]]:
    """The same rows, had one member been seen to fail at these times."""

    def exact(code: Code) -> Code:
        return code - layout.kinds(code)[member] * _KINDS**member

    codes = tuple(sorted(set(map(exact, layout.codes))))
    changed = {f"time{member}": times, "code": exact(columns["code"])}
    return layout._replace(codes=codes), {**columns, **changed}


def row_loglik(family: Family, layout: Layout, /, *values: Value, **params: Value) -> Value:
    """The log-likelihood of a row whose ``values`` are the layout's columns."""
    row = dict(zip(layout.columns, values, strict=True))

    def of_kind(code: int, *held: Value) -> Value:
        spans = layout.event_spans(code, dict(zip(layout.columns, held, strict=True)))
        if causes := layout.causes(code):
            return log_cause_mass(cast(Univariate, family), causes, *spans, **params)
        return family.log_probability(*spans, **params)

    if len(layout.codes) == 1:
        loglik = of_kind(layout.codes[0], *values)
    else:
        loglik = np.nan
        for code in layout.codes:
            is_kind = xp.equal(row["code"], code)
            loglik = xp.when(is_kind, partial(of_kind, code), *values, other=loglik)
    if layout.truncation:
        seen = family.log_probability(*layout.truncation_spans(row), **params)
        loglik = xp.where(loglik <= NEVER, NEVER, loglik - seen)
    if layout.has_count:
        loglik = xp.scale(row["count"], loglik)
    return loglik


def shifted(
    family: Family, params: dict[str, Value], offsets: Mapping[str, Value]
) -> dict[str, Value]:
    """``params``, with some of them moved along their links."""
    return params | {
        name: family.parameter(name).domain.shifted(params[name], offset)
        for name, offset in offsets.items()
    }


def shifted_loglik(
    family: Family, layout: Layout, targets: tuple[str, ...], /, *values: Value, **params: Value
) -> Value:
    """`row_loglik` at parameters moved by an offset for each target, which come last."""
    width = len(layout.columns)
    moved = shifted(family, params, dict(zip(targets, values[width:], strict=True)))
    return xp.where(
        family.valid(**moved), row_loglik(family, layout, *values[:width], **moved), NEVER
    )


def row_draw(
    family: Univariate, layout: Layout, log_u: Value, /, *ends: Value, **params: Value
) -> Value:
    """A failure time within a row's truncation region, from the log of a uniform number."""
    [span] = layout.truncation_spans(dict(zip(layout.truncation_columns, ends, strict=True)))
    later = family.log_mass(span.beyond("min"), **params)
    log_survival = xp.logaddexp(later, family.log_mass(span, **params) + log_u)
    return inverse_logsf(family, log_survival, **params)
