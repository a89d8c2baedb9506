"""The kinds of row that occur in some data, and the columns that their likelihood reads."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple, TypeVar

import numpy as np

from bayeslife.probability.spans import Span
from bayeslife.symbolic.expression import Value

KINDS = 4
EXACT, RIGHT, LEFT, INTERVAL = range(KINDS)
Code = TypeVar("Code", int, np.ndarray)
Table = dict[str, np.ndarray]
"""Every column that a layout can name."""


class Layout(NamedTuple):
    """All that the formula for a row's log-likelihood depends on, besides the family.

    A row's code is the kind of its event region, or for pairs ``first + 4 * second``. A scheme may
    add higher digits. ``truncation`` names the ends that the truncation region has, as
    `Region.bounds` does.
    """

    dimension: int
    codes: tuple[int, ...]
    truncation: tuple[str, ...] = ()
    has_count: bool = False
    schemes: tuple[type, ...] = ()
    response: tuple[str, ...] = ()
    """The column that PyMC observes, if that is not the time."""
    extra: tuple[str, ...] = ()
    """The other columns that the schemes read."""

    def kinds(self, code: Code) -> tuple[Code, ...]:
        return tuple(code // KINDS**i % KINDS for i in range(self.dimension))

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns' names. The first are the observed variable in PyMC."""
        members = range(self.dimension)
        names = [*self.response, *(f"time{i}" for i in members)]
        for i in members:
            if any(self.kinds(code)[i] == INTERVAL for code in self.codes):
                names += [f"lower{i}", f"upper{i}"]
        optional = ["count"] * self.has_count + ["code"] * (len(self.codes) > 1)
        return (*names, *self.truncation_columns, *self.extra, *optional)

    @property
    def events(self) -> Layout:
        """The layout of the event regions alone, with the columns that their schemes read."""
        return Layout(self.dimension, self.codes, schemes=self.schemes, extra=self.extra)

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


def code_of(kinds: Sequence[Code]) -> Code:
    """The inverse of `Layout.kinds`."""
    return reduce(lambda later, kind: kind + KINDS * later, reversed(kinds))


def at_exact_times(
    layout: Layout, columns: Mapping[str, np.ndarray], member: int, times: np.ndarray
) -> tuple[Layout, dict[str, np.ndarray]]:
    """The layout and the columns, had one member been seen to fail at these times."""

    def exact(code: Code) -> Code:
        return code - layout.kinds(code)[member] * KINDS**member

    codes = tuple(sorted(set(map(exact, layout.codes))))
    changed = {f"time{member}": times, "code": exact(columns["code"])}
    return layout._replace(codes=codes), {**columns, **changed}
