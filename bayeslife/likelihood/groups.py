"""Group terms: effects that the rows of a group share, and that vary from group to group."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslife.data.columns import name_rows
from bayeslife.data.covariates import Covariates
from bayeslife.errors import DataError
from bayeslife.families.combinators.factors import kind_of
from bayeslife.formulas.terms import Terms
from bayeslife.likelihood.effects import GAMMA, NORMAL, NormalEffects
from bayeslife.limits import check_size
from bayeslife.symbolic.expression import Value


class Slope(NamedTuple):
    """One of the columns of ``terms``, measured from ``centre``."""

    terms: Terms
    place: int
    centre: float
    deviation: float

    @property
    def label(self) -> str:
        return self.terms.labels[self.place]

    def column(self, table: pd.DataFrame) -> np.ndarray:
        return self.terms.matrix_for(table)[:, self.place] - self.centre


class Group(NamedTuple):
    """One effect on ``target`` for each level of a grouping: an intercept, or else a ``slope``."""

    target: str
    columns: tuple[str, ...]
    levels: pd.Index
    law: NormalEffects = NORMAL
    slope: Slope | None = None
    term: int = 0
    """The number of its term in the target's formula. The effects of one term are correlated."""
    is_seen: bool = False
    """Whether its law is that of the groups in the data, unconditioned on their truncation."""

    @property
    def variable(self) -> str:
        return ":".join(self.columns)

    def _name(self, kind: str) -> str:
        return f"{self.target}.{self.variable}_{kind}" + (
            f"[{self.slope.label}]" if self.slope else ""
        )

    @property
    def effects(self) -> str:
        return self._name("effect")

    @property
    def deviation(self) -> str:
        """The name of the effects' standard deviation, or of a frailty's variance."""
        return self._name(self.law.measure)

    @property
    def title(self) -> str:
        """The name of the effects as users read them."""
        return self._name(self.law.title)

    def scale(self, values: Mapping[str, Value]) -> np.ndarray:
        return np.asarray(values[self.deviation]) ** (1 / self.law.power)

    def codes(self, table: pd.DataFrame) -> np.ndarray:
        """Each row's place among the levels."""
        labels = _labels(table, self.columns)
        codes = self.levels.astype(object).get_indexer(labels.astype(object))
        if (unseen := codes < 0).any():
            where = name_rows(table.index[unseen], labels[unseen].tolist())
            raise DataError(
                f"Covariate {self.variable!r} has a level that the fit has not seen, in {where}. "
                f"For a new group, give new_group=True; for a typical one, leave the column out."
            )
        return codes


def _labels(table: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """Each row's level; for several columns, their levels joined by colons."""
    if len(columns) == 1:
        return table[columns[0]]
    texts = [
        table[name].astype(object).map(lambda x: f"{x:.17g}" if isinstance(x, float) else str(x))
        for name in columns
    ]
    return texts[0].str.cat(texts[1:], sep=":")


def groups_of(
    target: str, is_parameter: bool, terms: Terms, table: Covariates, count: np.ndarray
) -> list[Group]:
    """The effects that the group terms of one formula stand for."""
    groups = []
    for number, (term, varying) in enumerate(zip(terms.groups, terms.varying, strict=True)):
        if term.is_frailty and (kind_of(target) == "time" or is_parameter):
            raise ValueError(
                f"A frailty multiplies a hazard, not {target}. Write it as in formula="
                f"{{'hazard': 'x + frailty({term.columns[0]})'}}, or use (1 | {term.columns[0]})."
            )
        labels = _labels(table.select(list(term.columns)), term.columns)
        levels = pd.Index(labels.unique().tolist()).sort_values()
        shared = Group(target, term.columns, levels, GAMMA if term.is_frailty else NORMAL)
        shared = shared._replace(term=number, is_seen=term.is_seen)
        own = [shared] * term.has_intercept
        for place, column in enumerate(varying.matrix.T if varying else ()):
            # Beside an intercept, a covariate's zero then changes neither the model nor its prior.
            centre = float(np.average(column, weights=count)) * term.has_intercept
            deviation = float(np.sqrt(np.average((column - centre) ** 2, weights=count)))
            if not deviation:
                raise DataError(f"A random slope by {shared.variable} is of a constant. Remove it.")
            assert varying is not None
            own.append(shared._replace(slope=Slope(varying, place, centre, deviation)))
        check_size("correlated effects", len(own), "Split the term, as in (1 | g) + (0 + x | g).")
        groups += own
    names = [group.effects for group in groups]
    for name in (name for name in names if names.count(name) > 1):
        raise ValueError(f"The formula {terms.formula!r} has {name} twice. Remove one term.")
    return groups


def correlated(groups: Sequence[Group]) -> list[list[Group]]:
    """The effects of each term."""
    terms: dict[tuple[str, int], list[Group]] = {}
    for group in groups:
        terms.setdefault((group.target, group.term), []).append(group)
    return list(terms.values())


def correlation_names(term: Sequence[Group]) -> list[str]:
    """The names of a term's correlations, by rows of the upper triangle."""
    labels = [group.slope.label if group.slope else "1" for group in term]
    return [
        f"{term[0].target}.{term[0].variable}_corr[{a}, {b}]" for a, b in combinations(labels, 2)
    ]


def all_correlations(groups: Sequence[Group]) -> list[str]:
    return [name for term in correlated(groups) for name in correlation_names(term)]
