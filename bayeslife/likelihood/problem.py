"""A likelihood: a family, observations, perhaps covariates, and the parameters held fixed."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from copy import copy
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar
from warnings import warn

import numpy as np

from bayeslife.data.conversion import Data, as_observations
from bayeslife.data.identities import successive_rows
from bayeslife.data.inspections import Schedule
from bayeslife.data.observations import Observations
from bayeslife.data.tables import TableLike
from bayeslife.environment import may_compile
from bayeslife.errors import FitWarning, unknown
from bayeslife.families import catalogue
from bayeslife.families.family import Family, captured, order_of
from bayeslife.families.parameters import NONNEGATIVE, REAL, Domain
from bayeslife.families.reparametrisation import DataSummary
from bayeslife.laws.law import check_value
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.batches import COMPILED_ROWS, RowLikelihood
from bayeslife.likelihood.jumps import Steps, hazard_steps, starts_abruptly
from bayeslife.likelihood.marginal import Marginal, obstacle
from bayeslife.likelihood.regression import Formula, Regression
from bayeslife.likelihood.remarks import concerns_about, remarks_on
from bayeslife.likelihood.split_rows import are_split
from bayeslife.likelihood.summaries import brought_to_origin, summary_for, thinning
from bayeslife.likelihood.ties import Fixed, check_tie, resolved, with_followers
from bayeslife.schemes.laws import FittedLaws, NewData
from bayeslife.schemes.layout import Layout, Table
from bayeslife.schemes.registry import scheme_of
from bayeslife.schemes.scheme import Scheme
from bayeslife.symbolic.expression import Value

if TYPE_CHECKING:
    from bayeslife.likelihood.compiled_rows import CompiledRows

T = TypeVar("T")
SUBSAMPLE_ROWS = 400
"""A subsample's size: enough to show which starts to pursue, at little beyond NumPy's overhead."""
_EFFORT_WITH_GROUPS = 20
"""A row in a group costs NumPy about so many plain ones, so compiling pays that much sooner."""
_SUMMARY_ROWS = 2000
"""The rows behind a summary: enough to place the quartiles to a few percent."""
_SAME_LOGLIK, _SAME_LOGLIK_SHARE = 1e-4, 1e-9
"""Tolerances for equal log-likelihoods: far below what inference notices, far above rounding."""
_SORTED_ROWS = 10 * SUBSAMPLE_ROWS
"""Data with more rows than this are summarised from their subsample, which spares sorting them."""


class Problem:
    """Everything that a fit or a posterior is about.

    ``fixed`` holds values as users give them, for covariates of zero. The methods take centred
    values, which are the same without covariates; see `origin`. ``adapt`` lets the family take
    what it needs from the data.
    """

    def __init__(
        self,
        data: Data,
        family: catalogue.FamilyLike,
        fixed: Fixed | None = None,
        formula: Formula = None,
        covariates: TableLike | None = None,
        regression: type[Regression] = Regression,
        adapt: bool = True,
        warns: bool = True,
    ) -> None:
        self.data: Observations = as_observations(data)
        self.family = catalogue.family(family)
        self.effort = len(self.data)
        """How many rows' worth of work lies ahead, which decides whether compiling pays."""
        self._made: dict[str, Any] = {}
        """The cache of `once`, which copies with the same rows and family share."""
        self.scheme.check(self.family)
        self.data, self._unexplained = self.scheme.seen_by(self.family)
        if adapt:
            self.family = captured(self.family.adapted_to(self.data))
        self.regression = regression(self.family, formula, covariates, self.data)
        self.effort *= _EFFORT_WITH_GROUPS if self.regression.groups else 1
        if self.regression.factors:
            self.regression.absorb_factors(self.summary)
        self.names = (*self.family.names, *self.regression.names, *self.regression.deviations)
        self.hold(fixed or {})
        self.scheme.check_model(self.family, self.fixed)
        self.regression.concerns += concerns_about(self.regression, self.data, self._is_split)
        for concern in self.regression.concerns if warns else ():
            warn(concern, FitWarning, stacklevel=3)
        self.regression.concerns += self.data.omissions  # Their warnings came as the rows went.

    def __getstate__(self) -> dict[str, object]:
        """Leave out the cache: workers record formulas for less than it costs to send them."""
        return vars(self) | {"_made": {}}

    def __copy__(self) -> Problem:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    @property
    def scheme(self) -> Scheme:
        return scheme_of(self.data)

    def row_law(self, values: Mapping[str, Value], rows: np.ndarray | None = None) -> Law | PairLaw:
        """The law of each row, or of some, with the rows as the last axis of its parameters.

        Effects that the values lack are drawn, given their groups' rows. Under the true model, the
        rows then follow these laws exactly, as they would not at the effects' estimates.
        """
        regression = self.regression
        if (marginal := self.marginal) and not regression.has_effects(values):
            values = marginal.with_drawn_effects(values, np.random.default_rng(0))
        design = regression.design if rows is None else regression.design.take(rows)
        family, params = regression.row_laws(values, design)
        return family(**params)

    def laws(self, values: Mapping[str, Value], *others: Problem) -> FittedLaws:
        """The rows' laws, for a scheme. Rows also differ by the covariates of ``others``."""
        regressions = [each.regression for each in (self, *others)]
        columns = [x for each in regressions for x in each.design.columns]
        covariates = np.column_stack(columns) if any(x.formulas for x in regressions) else None
        return FittedLaws(partial(self.row_law, values), covariates, self.family.real_line)

    def schedule(self, *others: Problem) -> Schedule | None:
        """The inspections behind the data, if the rows show them; ``others`` are as in `laws`."""
        return self.scheme.schedule(self.laws({}, *others).covariates, self.family.real_line)

    def simulate(
        self, values: Mapping[str, Value], rng: np.random.Generator, *others: Problem
    ) -> NewData:
        """New data from these values, observed as the real data were. Groups get new effects."""
        if marginal := self.marginal:
            values = marginal.with_drawn_effects(values, rng, new=True)
        return self.scheme.simulate(self.laws(values, *others), rng)

    def resampled(self, values: Mapping[str, Value], rng: np.random.Generator) -> Problem:
        """The problem on one bootstrap replicate. With groups, those are drawn whole."""
        if not (marginal := self.marginal):
            return self.on(*self.scheme.resample(self.laws(values), rng))
        rows, codes = marginal.resample(rng)
        other = self.on(self.data.take(rows), rows)
        design = other.regression.design
        other.regression.design = design._replace(levels={marginal.group.effects: codes})
        return other

    def dispersion(self, values: Mapping[str, Value]) -> list[str]:
        if self.regression.groups:  # Their effects are meant to take up such scatter.
            return []
        return self.scheme.dispersion(partial(self.laws, values), len(self.free))

    def hold(self, given: Fixed) -> None:
        """Set ``fixed``, and ``tied``: each parameter that follows another, with its leader."""
        values = self.checked({n: x for n, x in given.items() if not isinstance(x, str)})
        ties = {name: other for name, other in given.items() if isinstance(other, str)}
        for name, other in ties.items():
            check_tie(name, other, self.family, self.regression.names)
        order = (*order_of(self.regression.family), *self.names[len(self.family.names) :])
        self.fixed, self.tied = resolved({**values, **ties}, order)
        self.checked(self.fixed)

    def checked(self, values: Mapping[str, float]) -> dict[str, float]:
        """Values for some of the parameters, refusing unknown names and invalid values."""
        for name, value in values.items():
            if name not in self.names:
                raise ValueError(unknown(f"{self.family.name} parameter", name, self.names))
            if np.ndim(value) or not np.isfinite(value):
                raise ValueError(f"{name} needs one finite number; got {value!r}.")
            if name in self.family.names:
                check_value(self.family, name, value)
            elif not self.domain(name).contains(value):
                raise ValueError(f"{name} cannot be negative; got {value!r}.")
        return {name: float(value) for name, value in values.items()}

    @property
    def _is_split(self) -> bool:
        """Whether the rows look split from fewer units. That matters only with covariates."""
        return bool(self.regression.formulas) and self.once("split", lambda: are_split(self.data))

    @property
    def has_changes(self) -> bool:
        """Whether some unit's covariates differ between its rows."""
        if self.data.id is None:
            return False
        before, after = successive_rows(self.data)
        return any((x[before] != x[after]).any() for x in self.regression.design.columns)

    @property
    def remarks(self) -> list[str]:
        """The notes that every result repeats."""
        return [*remarks_on(self.regression, self.data, self._is_split), *self._unexplained]

    @property
    def centred_names(self) -> tuple[str, ...]:
        return (*self.regression.family.names, *self.names[len(self.family.names) :])

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(
            name for name in self.names if name not in self.fixed and name not in self.tied
        )

    def domain(self, name: str) -> Domain:
        if name in self.family.names:
            return self.family.parameter(name).domain
        return NONNEGATIVE if name in self.regression.deviations else REAL

    def holding(self, fixed: Mapping[str, float]) -> Problem:
        """The same likelihood with more parameters fixed."""
        other = copy(self)
        other.fixed = {**self.fixed, **fixed}
        if self.tied:
            leaders = {self.tied.get(name, name): value for name, value in other.fixed.items()}
            other.fixed = with_followers(leaders, self.tied)
            other.tied = {name: x for name, x in self.tied.items() if name not in other.fixed}
        other.summary = self.summary
        return other

    def reported(self, values: Mapping[str, Value]) -> dict[str, np.ndarray]:
        """Centred values as users read them."""
        at_zero = with_followers(self.regression.at_zero(values) | self.fixed, self.tied)
        return {name: np.asarray(value)[()] for name, value in at_zero.items()}

    def following(self, values: Mapping[str, Value]) -> Problem:
        """The same likelihood, with the summary of data from which these effects are removed."""
        if not self.regression.names:
            return self
        thin = self.given_effects().thinned(_SUMMARY_ROWS)
        if (lives := thin.data.as_lives()) is not thin.data:
            thin = thin.on(lives, np.arange(len(lives)) % len(thin.data))
        data = brought_to_origin(thin.data, thin.regression, values)
        other = self.holding({})
        other.summary = summary_for(self.regression, self.data, data, len(self.regression.names))
        return other

    def on(self, data: Observations, rows: np.ndarray | None = None) -> Problem:
        """The same model on other data; ``rows`` says whose covariates they have."""
        other = copy(self)
        for cached in ("summary", "_subsample"):
            vars(other).pop(cached, None)
        other.data, other._made = data, {}
        other.regression = self.regression if rows is None else self.regression.take(rows)
        return other

    def with_family(self, family: Family) -> Problem:
        """The same data and formulas under a family with the same parameter names."""
        if family is self.family:
            return self
        other = self.on(self.data)
        other.family, other.regression = family, copy(self.regression)
        other.summary = self.summary
        other.regression.wrap(family, self.regression.recentring.absorbed)
        return other

    def in_region_of(self, values: Mapping[str, float] | None) -> Problem:
        """The problem within the family's region that holds ``values``, if it has regions."""
        around = self.family.search.region_around
        return self.with_family(around(values, self.fixed)) if around else self

    def thinned(self, size: int = SUBSAMPLE_ROWS) -> Problem:
        """A likelihood on about ``size`` weighted rows, on which starts are cheap to explore."""
        if len(self.data) <= 2 * size or self.marginal:
            return self
        rows, count = self._subsample if size == SUBSAMPLE_ROWS else thinning(self.data, size)
        thin = self.on(self.data.take(rows, count), rows)
        thin.summary = self.summary
        return thin

    @cached_property
    def _subsample(self) -> tuple[np.ndarray, np.ndarray]:
        return thinning(self.data, SUBSAMPLE_ROWS)

    @cached_property
    def summary(self) -> DataSummary:
        data = self.data.take(*self._subsample) if len(self.data) > _SORTED_ROWS else self.data
        return summary_for(self.regression, self.data, data)

    @cached_property
    def steps(self) -> Steps:
        in_bands = self.data.exact.any() and not self.scheme.timed.any()
        if in_bands and starts_abruptly(self.family, self.summary):
            # A band has the hazard at its middle, or none, so no slope leads to the best start.
            return Steps(np.array([self.summary.first]), True)
        return hazard_steps(self.family, self.summary, self.data.time.max())

    def _smooths(self, targets: Collection[str | None]) -> bool:
        """Whether an integral over effects on one of these targets smooths the likelihood."""
        return (marginal := self.marginal) is not None and marginal.group.target in targets

    @property
    def has_jumps(self) -> bool:
        """Whether a parameter can move a step of the hazard across a failure."""
        moving = self.steps.movable or bool(self.regression.clocks)
        return (
            moving
            and not self._smooths(self.regression.clocks)
            and bool(len(self.steps.times) and self.data.exact.any())
        )

    @property
    def has_kinks(self) -> bool:
        """Whether a free parameter can move the corner across a failure time, or a step."""
        corner = self.family.structure.kink
        if self._smooths([*self.regression.clocks, corner, *self.family.structure.thresholds]):
            return False
        moved = corner in (*self.free, *self.tied) or (
            corner is not None and bool(self.regression.formulas)
        )
        if self.data.exact.any() or not self.family.structure.thresholds:
            return (moved and bool(self.data.exact.any())) or self.has_jumps
        # An abrupt start puts a corner in the CDF, which a threshold moves across intervals' ends.
        free = self.regression.moves_thresholds or not set(self.family.structure.thresholds) <= set(
            self.fixed
        )
        return free and self.once("abrupt", lambda: starts_abruptly(self.family, self.summary))

    @property
    def informative_units(self) -> float:
        return self.once("informative_units", lambda: self.data.informative_units)

    def once(self, name: str, make: Callable[[], T]) -> T:
        """Cache something that depends on the rows and the family alone. Copies share it."""
        if name not in self._made:
            self._made[name] = make()
        return self._made[name]

    @property
    def rows(self) -> RowLikelihood:
        return self.once("rows", lambda: RowLikelihood(self.data, self.regression, self.effort))

    @property
    def table(self) -> tuple[Layout, Table]:
        return self.rows.table

    @property
    def marginal(self) -> Marginal | None:
        """The likelihood with the groups' effect integrated out, if there is one and it can be."""
        groups = self.regression.groups
        if not groups or groups[0].deviation not in self.names or obstacle(self.rows):
            return None
        return self.once("marginal", lambda: Marginal(self.rows, groups[0]))

    def given_effects(self) -> Problem:
        """The likelihood of the rows given the groups' effects, which are 0 unless values say."""
        other = copy(self)
        other.names = tuple(name for name in self.names if name not in self.regression.deviations)
        return other

    @property
    def compiles(self) -> bool:
        """Whether to compile. The job alone decides, never the cache, so that results repeat."""
        return self.effort >= COMPILED_ROWS and may_compile()

    @property
    def compiled(self) -> CompiledRows | None:
        if not self.compiles or self.regression.design.past:  # Compiled rows are independent.
            return None
        if marginal := self.marginal:
            from bayeslife.likelihood.compiled_frailty import CompiledFrailty

            return (
                self.once("frailty", lambda: CompiledFrailty(marginal))
                if marginal.is_closed
                else None
            )
        from bayeslife.likelihood.compiled_rows import CompiledRows

        return self.once("compiled", lambda: CompiledRows(self.regression, *self.table))

    def pointwise(self, values: Mapping[str, Value]) -> np.ndarray:
        """The log-likelihood of each row, as the last axis, for any batch of parameter values."""
        return self.rows.pointwise(values)

    def total(self, values: Mapping[str, Value]) -> np.ndarray:
        """The log-likelihood: given the groups' effects if the values hold them, else marginal."""
        with np.errstate(invalid="ignore", over="ignore"):
            if not self.regression.has_effects(values):
                if compiled := self.compiled:
                    return compiled.total(compiled.points(values))[()]
                if marginal := self.marginal:
                    return marginal.by_group(values).sum(axis=-1)[()]
            return self.rows.total(values)[()]

    def gives(self, values: Mapping[str, Value], loglik: float) -> bool:
        """Whether values have this log-likelihood, to far less than any inference could notice."""
        return bool(
            np.isclose(self.total(values), loglik, rtol=_SAME_LOGLIK_SHARE, atol=_SAME_LOGLIK)
        )
