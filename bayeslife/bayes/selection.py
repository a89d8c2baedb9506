"""The term that conditions sampled effects on their groups' truncation, as a PyTensor graph.

Each row is already conditioned on its own truncation, given its group's effect. The effect's prior
must then be that of the groups which are seen: its own, times the chance that all members are seen
at this effect, over the mean of that chance. `likelihood/marginal.py` has the same ratio.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from bayeslife.distributions.formula_op import apply
from bayeslife.likelihood.effects import NormalEffects
from bayeslife.likelihood.groups import Group
from bayeslife.likelihood.integrals import as_points
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.rows import shifted_log_seen
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.recording import recorded

_STEP, _REACH, _MARGIN = 0.25, 8, 1.5
"""The trapezoid rule's step in scores, its least reach, and how far it goes past the peaks."""


def _at_node(law: NormalEffects, score: Value, spread: Value) -> tuple[Value, Value]:
    scale = spread ** (1 / law.power)
    return law.effect(score, scale), law.log_density(score, scale) + np.log(_STEP)


class SelectionRule(NamedTuple):
    problem: Problem
    group: Group
    reach: int

    @classmethod
    def of(cls, problem: Problem, near: Mapping[str, float] | None) -> SelectionRule | None:
        """The rule, if the model has one effect and some of its groups are truncated."""
        if not (marginal := problem.marginal) or not marginal.selection:
            return None
        peak = 0.0
        if near is not None:
            with np.errstate(all="ignore"):
                [(_, grid)] = marginal.selection.grids(as_points(near)[0])
                peak = np.abs(np.nan_to_num(grid.shares * grid.scores).sum(axis=0)).max()
        return cls(problem, marginal.group, _REACH + int(_MARGIN * peak))

    @property
    def columns(self) -> dict[str, np.ndarray]:
        layout, table = self.problem.table
        own = {name: table[name] for name in layout.truncation_columns}
        levels = self.problem.regression.design.levels[self.group.effects]
        return own | {"units": table["count"] * self.problem.data.first_rows, "levels": levels}

    def log_density(
        self,
        columns: Mapping[str, TensorLike],
        params: Sequence[TensorLike],
        offsets: Mapping[str, TensorLike],
        effects: TensorVariable,
        spread: TensorLike,
    ) -> TensorVariable:
        """The term, given the `columns`, the centred parameters and each row's offsets."""
        layout, (target, *_) = self.problem.table[0], self.group
        ends = [columns[name] for name in layout.truncation_columns]
        levels = pt.as_tensor(columns["levels"]).astype("int64")
        program = self.problem.regression.family.program(
            shifted_log_seen, 1 + len(ends) + len(offsets), layout, tuple(offsets)
        )

        def log_seen(offset: TensorLike) -> TensorVariable:
            moved = {**offsets, target: offset}
            return apply(program, columns["units"], *ends, *moved.values(), *params)

        nodes = np.arange(-self.reach, self.reach + _STEP / 2, _STEP)[:, None]
        at_node = recorded(_at_node, (self.group.law,), 2)
        effect, log_weight = (apply(at_node, nodes, spread, output=i) for i in (0, 1))
        by_row = log_seen(offsets[target] - effects[levels] + effect)
        by_group = pt.zeros((len(self.group.levels), len(nodes)))[levels].inc(by_row.T)
        mean = pt.logsumexp(by_group + log_weight.T, axis=1)
        return log_seen(offsets[target]).sum() - mean.sum()
