"""A functional of some units' laws at some points, as a question."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.problem import Problem
from bayeslife.results import mixing
from bayeslife.results.new_groups import USUAL_NODES, NewGroups
from bayeslife.results.quantities.functional import Functional
from bayeslife.results.questions import Question, Values
from bayeslife.results.units import Units, of_laws

NODES = 500
"""An integral over a whole law takes about this many evaluations."""


class Cells(NamedTuple):
    """The arguments of `about`."""

    problem: Problem
    wanted: Functional
    units: Units
    points: tuple[np.ndarray, ...]
    labels: pd.Index

    def each_at(self, times: np.ndarray) -> Cells:
        """The same units, with a time of its own in each cell."""
        units = self.units
        if units.labels is not None and not units.paired:
            units = units.take(np.arange(len(times)) // len(self.labels))._replace(paired=True)
        return self._replace(units=units, points=(times,), labels=pd.Index(times))


def about(
    problem: Problem,
    wanted: Functional,
    units: Units,
    points: tuple[np.ndarray, ...],
    index: pd.Index,
) -> Question:
    """A functional as a question: a cell for each unit and point, or with shares, each point."""
    design, rows, shares, new, scenario, paired = units
    regression, costly = problem.regression, wanted.costly or scenario.waning is not None
    over, work = NewGroups.of(regression, new, bool(scenario.waning)), NODES if costly else 1
    if (rule := wanted.mixing_in(problem)) is mixing.UNSELECTED:  # A frailty then averages 1.
        over = over._replace(frailty=None)
    if over.axes and not rule:
        raise ValueError(
            "This quantity is no average of the groups' own, so it takes no new_group=. Predict "
            "it for a typical group."
        )

    def compute(centred: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
        row, place = (cells, cells % len(index)) if paired else np.divmod(cells, len(index))
        at = [each[place][:, None] for each in points]

        def mean(
            values: Values, own: np.ndarray | None, mix: np.ndarray | None, more: Values | None
        ) -> np.ndarray:
            part, assumed = (
                (design, scenario) if own is None else (design.take(own), scenario.take(own))
            )
            of_rows = partial(
                of_laws, regression=regression, centred=values, strict=strict, more=more
            )

            def evaluate(*laws: Law | PairLaw) -> np.ndarray:
                if assumed.waning and len(laws) == 1:
                    return of_rows(partial(evaluate, *laws), design=assumed.waning.control)
                life = assumed.life(*(wanted.of(over.law(law, values)) for law in laws))
                if mix is not None and rule:
                    return rule.of_laws(wanted.compute, life, mix, *at)
                return wanted.compute(life, *at)[..., 0]

            found = of_rows(evaluate, design=part)
            return np.broadcast_to(found, (*found.shape[:-1], len(cells)))

        if not over.axes:
            return mean(centred, None if rows is None else row[:, None], shares, None)
        mix = np.ones(1) if shares is None else shares
        own = np.arange(len(mix)) if rows is None else row[:, None]
        return over.mean(mean, centred, design, own, mix, work, len(cells))

    def related(other: Functional | None) -> Question | None:
        return other and about(problem, other, units, points, index)

    designs = [design, *([scenario.waning.control] if scenario.waning else [])]
    levels = (x for each in designs for x in each.levels.values())
    sizes = [1 if shares is None else len(np.unique(x)) for x in levels]
    axes = [index] if rows is None else [rows] if not points else [rows, index]
    guide = related(wanted.guide) if problem.family.defective else None
    return Question(
        compute,
        axes[0] if len(axes) == 1 else crossed(rows, index, paired),
        wanted.domain_for(problem.family.real_line),
        wanted.averaged,
        (1 if shares is None else len(shares)) * work * (USUAL_NODES if over.axes else 1),
        costly,
        logit=related(wanted.logit),
        log=related(wanted.log) if shares is None and not over.axes else None,
        guides=(guide,) if guide else (),
        reads_labels=wanted.reads_labels,
        groups=("mixed" if max(sizes) > 1 else "one") if sizes else None,
        per_row=len(index) if len(axes) > 1 and not paired else None,
    )


def crossed(rows: pd.Index, index: pd.Index, paired: bool = False) -> pd.Index:
    """The labels of each row at every point, or if ``paired`` at its own."""
    each = 1 if paired else len(index)
    places = np.arange(len(rows) * each) % len(index)
    levels = [index.get_level_values(i)[places] for i in range(index.nlevels)]
    labels = [rows.to_flat_index().repeat(each), *levels]
    return pd.MultiIndex.from_arrays(labels, names=["row", *index.names])
