"""How covariates move a family's law: on time, on the hazard, or through a parameter's link."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from copy import copy
from functools import partial
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from bayeslife.data.covariates import Covariates, conformed
from bayeslife.data.observations import Observations
from bayeslife.data.tables import TableLike, reordering, row_labels
from bayeslife.errors import DataError, unknown
from bayeslife.families.combinators.cure import LATENCY
from bayeslife.families.combinators.factors import (
    factor_names,
    kind_of,
    members_moved_by,
    with_factors,
)
from bayeslife.families.family import Family
from bayeslife.families.parameters import PartOfWhole
from bayeslife.families.reparametrisation import DataSummary
from bayeslife.formulas.outliers import inlying
from bayeslife.formulas.terms import Terms, covariance_root
from bayeslife.likelihood.design import Design, past_of
from bayeslife.likelihood.groups import Group, groups_of
from bayeslife.likelihood.origin import Recentring, find_recentring
from bayeslife.likelihood.rows import moved_law
from bayeslife.symbolic.expression import Value

Formula = str | Mapping[str, str] | None
T = TypeVar("T")
USUAL = "usual"

_FAR = 1.0
"""Zero is far outside a term's values if it lies this many times their range away."""


class Origin(NamedTuple):
    """The unit at which parameters are centred: each target's means, and each level's share."""

    means: dict[str, np.ndarray]
    shares: dict[str, np.ndarray]


class Regression:
    """The formulas of a model. With none, the family is left as it is."""

    saved_facts: ClassVar[dict[str, object]] = {}
    """The facts that a saved file needs, to have its formulas read in this way again."""
    unread: Collection[str] = ()
    """The effects whose levels are not read from new rows."""

    def __init__(
        self,
        family: Family,
        formula: Formula,
        covariates: TableLike | None,
        data: Observations,
    ) -> None:
        self.formulas = _with_usual_target(family, by_target(formula))
        if bool(self.formulas) != (covariates is not None):
            raise ValueError("formula= and covariates= go together: give both or neither.")
        table = Covariates(covariates)
        if self.formulas and len(table.used) != len(data):
            raise DataError(
                f"The covariates have {len(table.used)} rows but the data have {len(data)}. "
                "The lengths must agree: give one row of covariates for each."
            )
        self.factors = _factors(family, self.formulas)
        self.terms = {
            target: self._terms_of(text, table, data.count)
            for target, text in self.formulas.items()
        }
        self.coefficients = {
            target: [f"{target}.{label}" for label in terms.labels]
            for target, terms in self.terms.items()
        }
        self.groups = [
            group
            for target, terms in self.terms.items()
            for group in groups_of(target, target in family.names, terms, table, data.count)
        ]
        self.covariates = table.used
        self.concerns = reordering(data.labels, row_labels(covariates), "The data and covariates")
        self.concerns += dict.fromkeys(c for terms in self.terms.values() for c in terms.concerns)
        self.concerns += _concerns_about_cure(family, self.formulas, self.factors)
        self.fractions = [
            p.name for p in family.parameters if p.name in self.terms and p.domain.is_fraction
        ]
        """The targets that are fractions. They saturate, so outliers set no scale or origin."""
        count, pulls = self._spread_weights(data.count)
        self.roots = {
            target: covariance_root(terms.matrix, count * pulls.get(target, 1.0), terms.labels)
            for target, terms in self.terms.items()
        }
        """The triangular root of the covariance of each target's columns."""
        self.baselines: dict[str, np.ndarray] = {}
        """The values from which a target's columns are measured, where those are not zero."""
        self.design = Design({}, {}, {})
        self.centre(self._failures_origin(data, pulls) if self.formulas else Origin({}, {}))
        self.design = self.design._replace(
            past=past_of(self.design, data, self.clocks, self.groups)
        )
        self.wrap(family)

    def _terms_of(self, formula: str, table: Covariates, count: np.ndarray) -> Terms:
        return Terms(formula, table, count)

    def _spread_weights(self, count: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The rows' weights in the columns' covariance, and a factor on them for some targets."""
        return count, {
            target: inlying(self.terms[target].matrix, count) for target in self.fractions
        }

    def _failures_origin(self, data: Observations, pulls: Mapping[str, np.ndarray]) -> Origin:
        """The failures' mean covariates, where the level's estimate owes nothing to the slopes."""
        weights = data.failures if data.event[data.count > 0].any() else data.count
        weights = weights / weights.sum()
        pulled = {t: weights * x / (weights @ x) for t, x in pulls.items()}
        levels, loadings = self._of_groups(self.covariates)
        return Origin(
            {t: pulled.get(t, weights) @ terms.matrix for t, terms in self.terms.items()},
            {
                name: np.bincount(levels[name], weights * loadings.get(name, 1.0), len(g.levels))
                for g in self.groups
                for name in [g.effects]
            },
        )

    def centre(self, origin: Origin) -> None:
        self.origin = origin
        matrices = {t: terms.matrix - self._centre_of(t) for t, terms in self.terms.items()}
        # A past keeps its old origin, since only the differences between its steps matter.
        self.design = Design(matrices, *self._of_groups(self.covariates), self.design.past)

    def _centre_of(self, target: str) -> np.ndarray:
        return self.origin.means[target] + self.baselines.get(target, 0.0)

    def wrap(self, family: Family, absorbed: tuple[str, ...] = ()) -> None:
        self.recentring = Recentring(family, tuple(self.formulas), absorbed)
        self.family = with_factors(family, self.factors)
        """The family of a single row, with ``hazard`` and ``time`` factors where they are used."""

    @property
    def clocks(self) -> list[str]:
        """The targets that multiply a time: that of the whole unit, a member's or a cause's."""
        return [target for target in self.factors if target.startswith("time")]

    @property
    def moves_thresholds(self) -> bool:
        return not self.formulas.keys().isdisjoint(
            [*self.clocks, *self.family.structure.thresholds]
        )

    def absorb_factors(self, summary: DataSummary) -> None:
        family, targets, _ = self.recentring
        self.recentring = find_recentring(family, self.family, targets, summary)
        kept = [clock for clock in self.clocks if clock not in self.recentring.absorbed]
        for clock in kept if family.structure.from_data else ():
            # Knots among the observed times suit a typical unit, and not one at a distant zero.
            means, shares = self.origin
            self.baselines[clock] = means[clock]
            self.origin = Origin(means | {clock: 0 * means[clock]}, shares)
        for target in (target for target in self.factors if target not in self.baselines):
            terms = self.terms[target]
            gaps = np.maximum(terms.matrix.min(axis=0), -terms.matrix.max(axis=0))
            far = np.array(terms.labels)[gaps > _FAR * np.ptp(terms.matrix, axis=0)].tolist()
            if far and target not in self.recentring.absorbed:
                self.concerns.append(
                    f"In this model the family's parameters cannot absorb a factor on {target}, so "
                    f"the fit depends on where {', '.join(map(repr, far))} is zero, which is far "
                    "outside the data. Measure from a value that means something, or use center()."
                )

    @property
    def names(self) -> list[str]:
        return [name for names in self.coefficients.values() for name in names]

    @property
    def deviations(self) -> dict[str, Group]:
        """The groups, by the names of the parameters that measure their spread."""
        return {group.deviation: group for group in self.groups}

    @property
    def variables(self) -> list[str]:
        """The covariates without which a unit has no law."""
        return list(dict.fromkeys(n for terms in self.terms.values() for n in terms.variables))

    def take(self, rows: np.ndarray) -> Regression:
        part = copy(self)
        part.design = self.design.take(rows)
        return part

    def of_part(self, family: Family, names: Mapping[str, str]) -> Regression:
        """The formulas on a component, whose parameters have other ``names`` in the whole."""

        def own(by_target: Mapping[str, T]) -> dict[str, T]:
            return {name: by_target[whole] for name, whole in names.items() if whole in by_target}

        part = copy(self)
        part.formulas, part.terms = own(self.formulas), own(self.terms)
        part.coefficients, part.roots = own(self.coefficients), own(self.roots)
        part.fractions = [name for name, whole in names.items() if whole in self.fractions]
        part.origin = Origin(own(self.origin.means), {})
        part.design = Design(own(self.design.matrices), {}, {})
        part.factors, part.baselines = own(self.factors), own(self.baselines)
        part.wrap(family, tuple(own(dict.fromkeys(self.recentring.absorbed))))
        return part

    def _of_groups(
        self, table: pd.DataFrame
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The levels of the groups whose columns are present, and the loadings of all."""
        present = (
            g for g in self.groups if set(g.columns) <= set(table) and g.effects not in self.unread
        )
        loadings = {g.effects: g.slope.column(table) for g in self.groups if g.slope}
        return {group.effects: group.codes(table) for group in present}, loadings

    @property
    def read_columns(self) -> list[str]:
        read = {x for g in self.groups if g.effects not in self.unread for x in g.columns}
        return [name for name in self.covariates if name in self.variables or name in read]

    def conform(self, table: pd.DataFrame) -> pd.DataFrame:
        """The columns of new rows that the model reads; a group's may be left out."""
        names = [name for name in self.read_columns if name in self.variables or name in table]
        return conformed(table, self.covariates, names)

    def design_for(self, table: pd.DataFrame) -> Design:
        """The design of new rows. A group whose column is left out has no effect."""
        table = self.conform(table)
        matrices = {t: x.matrix_for(table) - self._centre_of(t) for t, x in self.terms.items()}
        return Design(matrices, *self._of_groups(table))

    def _predictor(
        self, target: str, values: Mapping[str, Value], columns: np.ndarray
    ) -> np.ndarray:
        names = self.coefficients[target]
        slopes = np.broadcast_arrays(*(np.asarray(values[name]) for name in names))
        if not names:
            return np.zeros(columns.shape[:-1])
        if columns.ndim == 3:
            return np.einsum("...jp,jrp->...jr", np.stack(slopes, -1), columns)
        return np.stack(slopes, -1) @ columns.T

    def shifts(self, values: Mapping[str, Value]) -> dict[str, np.ndarray]:
        """Each target's linear predictor at the origin."""
        means, common = self.origin.means, self.mean_effects(values)
        return {t: self._predictor(t, values, means[t]) + common.get(t, 0.0) for t in means}

    def mean_effects(self, values: Mapping[str, Value]) -> dict[str, np.ndarray]:
        """The part of each target's shift that is due to the groups' effects among the values."""
        found: dict[str, np.ndarray] = {}
        for group in (group for group in self.groups if group.effects in values):
            common = np.asarray(values[group.effects]) @ self.origin.shares[group.effects]
            found[group.target] = found.get(group.target, 0.0) + common
        return found

    def has_effects(self, values: Mapping[str, Value]) -> bool:
        return any(group.effects in values for group in self.groups)

    def with_effects(
        self, values: Mapping[str, Value], effects: Mapping[str, np.ndarray]
    ) -> dict[str, np.ndarray]:
        """Centred values with these effects added, which moves the origin to their mean."""
        moved = self.recentring.recentre({**self.factors, **values}, self.mean_effects(effects))
        return {name: np.asarray(value) for name, value in (moved | dict(effects)).items()}

    def without_effects(
        self, values: Mapping[str, Value], groups: Collection[Group] | None = None
    ) -> dict[str, Value]:
        """The inverse of `with_effects`, for some groups or for all."""
        names = [g.effects for g in (self.groups if groups is None else groups)]
        rest = {**self.factors, **values}
        effects = {name: rest.pop(name) for name in names if name in rest}
        return self.recentring.recentre_back(rest, self.mean_effects(effects))

    def offsets(
        self, values: Mapping[str, Value], design: Design, more: Mapping[str, Value] | None = None
    ) -> dict[str, np.ndarray]:
        """Each target's linear predictor, less that at the origin, plus any ``more``.

        The rows are the last axis. If they have a past, what they carry from it comes last.
        A design of several sets of rows pairs each set with a value on the values' last axis.
        """
        offsets = {t: self._predictor(t, values, matrix) for t, matrix in design.matrices.items()}
        for group in (g for g in self.groups if g.effects in values and g.target in offsets):
            effects, levels = np.asarray(values[group.effects]), design.levels.get(group.effects)
            own: Value = 0.0
            if levels is not None and levels.ndim == 2:
                own = effects[..., np.arange(effects.shape[-2])[:, None], levels]
            elif levels is not None:
                own = effects[..., levels]
            common = np.asarray(effects @ self.origin.shares[group.effects])[..., None]
            own = own * design.loadings.get(group.effects, 1.0)
            offsets[group.target] = offsets[group.target] + own - common
        offsets |= {target: offsets[target] + x for target, x in (more or {}).items()}
        return offsets | (design.past.carried(partial(self.offsets, values)) if design.past else {})

    def centred(self, values: Mapping[str, Value]) -> dict[str, Value]:
        """Values for covariates of zero, recentred at the origin."""
        with np.errstate(all="ignore"):
            return self.recentring.recentre({**self.factors, **values}, self.shifts(values))

    def at_zero(self, values: Mapping[str, Value]) -> dict[str, Value]:
        """Centred values at covariates of zero, for reporting. Far from data they may overflow."""
        with np.errstate(all="ignore"):
            moved = self.recentring.recentre_back({**self.factors, **values}, self.shifts(values))
        return {name: value for name, value in moved.items() if name not in self.factors}

    def common_params(self, values: Mapping[str, Value]) -> dict[str, Value]:
        """The parameters of `family` at the origin, each with an axis added for the rows."""
        params = self.family.select_params({**self.factors, **values})
        return {name: np.asarray(value)[..., None] for name, value in params.items()}

    def row_laws(
        self, values: Mapping[str, Value], design: Design, more: Mapping[str, Value] | None = None
    ) -> tuple[Family, dict[str, Value]]:
        """The rows' family and parameters, from centred values and any ``more`` offsets.

        The rows are the last axis. The family is `family`, unless they have a past.
        """
        offsets = self.offsets(values, design, more)
        return moved_law(self.family, self.common_params(values), offsets)


def by_target(formula: Formula) -> dict[str, str]:
    return {"time": formula} if isinstance(formula, str) else dict(formula or {})


def formula_targets(family: Family) -> list[str]:
    return list(dict.fromkeys([*factor_names(family), *family.names, USUAL]))


def _with_usual_target(family: Family, formulas: dict[str, str]) -> dict[str, str]:
    """The formulas, with one on `USUAL` under the target that the family names."""
    if USUAL not in formulas or USUAL in family.names:
        return formulas
    usual = family.structure.usual_target
    if (usual := usual if usual in formula_targets(family) else "time") in formulas:
        raise ValueError(f"For {family.name}, {USUAL!r} is {usual!r}, which has a formula already.")
    return {usual if target == USUAL else target: text for target, text in formulas.items()}


def _factors(family: Family, formulas: Mapping[str, str]) -> dict[str, float]:
    """The targets that multiply the time or the hazard, each with its neutral value."""
    factors = factor_names(family)
    for target in formulas:
        if target in factors and target in family.names:
            raise ValueError(
                f"{family.name} has a parameter called {target!r}, so a formula on {target!r} "
                "could mean two things. Rename the parameter."
            )
        if target not in (known := formula_targets(family)):
            raise ValueError(unknown(f"formula target of {family.name}", target, known))
        if target in family.names and isinstance(family.parameter(target).domain, PartOfWhole):
            raise ValueError(
                f"A formula on {target} alone could take the shares of {family.name} past 1. Nest "
                "the mixtures, as in mixture(a, mixture(b, c)): share_1 is then a's, and "
                "share_1_2 is b's part of the rest, and each takes a formula."
            )
    return {target: 1.0 for target in factors if target in formulas}


def _concerns_about_cure(
    family: Family, formulas: Collection[str], factors: Collection[str]
) -> list[str]:
    return [
        f"A factor on {factor} raises the whole survival function to a power, so it moves the "
        f"cured share too. The coefficients of {share} are then no log odds ratios of cure, and "
        f"may have the opposite sign. For the usual cure model, put that formula on "
        f"{factor.replace('hazard', LATENCY)!r}, the hazard of those who are not cured."
        for share in family.structure.cures
        for factor in factors
        if share in formulas
        and kind_of(factor) == "hazard"
        and factor.replace("hazard", LATENCY) in factor_names(family)
        and members_moved_by(family, factor) & members_moved_by(family, share)
    ]
