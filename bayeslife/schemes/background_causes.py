"""Causes beside a background hazard: a failure whose cause is known is not the background's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from bayeslife.data.causes import MASKED, chosen_by
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.families.declarations import Params
from bayeslife.families.family import Family
from bayeslife.families.univariate import Univariate
from bayeslife.laws.causes import log_shared_mass
from bayeslife.schemes.layout import KINDS, Layout, Table
from bayeslife.schemes.scheme import Scheme
from bayeslife.symbolic.expression import Value

_EXCESS = "excess"
"""The name of all the known causes together, under a family that has none."""


class CausesWithBackground(Scheme):
    """Rows with both. Within an interval, a known cause had to strike before the background did."""

    marks = ("background", "cause")

    @property
    def _needs_integral(self) -> np.ndarray:
        """Whether the background's survival within each row's interval is part of its term."""
        data = self.data
        return (data.cause != MASKED) & ~data.exact & (np.asarray(data.background) > 0)

    def check(self, family: Family) -> None:
        super().check(family)
        if family.real_line and self._needs_integral.any():
            raise DataError(
                "Beside a background, a known cause within an interval needs a law of positive "
                f"times, which {family.name} is not."
            )

    def seen_by(self, family: Family) -> tuple[Observations, list[str]]:
        """The data, in which even a family without causes sees which failures are its own."""
        data, notes = super().seen_by(family)
        if data.cause is None:
            data = data.with_causes(np.where(self.data.cause == MASKED, MASKED, _EXCESS))
        return data, notes if len(self.data.causes) > 1 else []

    def family_like(self, family: Family) -> Family:
        return super().family_like(family) if len(self.data.causes) > 1 else family

    def tabulate(self, real_line: bool, causes: Sequence[str] = ()) -> tuple[Layout, Table]:
        layout, columns = super().tabulate(real_line, causes)
        if not (rows := self._needs_integral).any():
            return layout, columns
        # Here "any of the family's causes" differs from a masked one, so it gets all their bits.
        code, every = columns["code"], (1 << max(len(causes), 1)) - 1
        code = np.where(rows & (code < KINDS), code + np.int64(KINDS * every), code)
        codes, extra = tuple(np.unique(code).tolist()), (*layout.extra, "rate")
        added = {"code": code, "rate": np.asarray(self.data.background)}
        return layout._replace(codes=codes, extra=extra), columns | added

    @classmethod
    def log_event(
        cls, family: Family, layout: Layout, code: int, row: Mapping[str, Value], params: Params
    ) -> Value:
        [span], causes = layout.event_spans(code, row), chosen_by(code // KINDS)
        if span.exact or not causes or "rate" not in layout.extra:
            return super().log_event(family, layout, code, row, params)
        law, start = cast(Univariate, family), 0.0 if span.lower is None else span.lower

        def log_share(t: Value) -> Value:
            own = law.log_cause_share(causes, t, **params) if law.structure.causes else 0.0
            return own - row["rate"] * (t - start)

        return log_shared_mass(law, log_share, span, dict(params))

    def incidences(self, causes: Sequence[str]) -> None:
        """Give none, since the masked failures hold some of the background's."""
