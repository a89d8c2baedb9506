"""How rows were observed. `Scheme` itself is that of censored and truncated single lifetimes.

Every other scheme is a subclass that overrides what differs. Where several apply, as for weighted
rows with causes, they are combined by inheritance, so an override should call ``super()``.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayeslife.data.conversion import as_observations
from bayeslife.data.inspections import Counts, Schedule, find_schedule
from bayeslife.data.lifetimes import Lifetimes
from bayeslife.data.nonparametric import (
    Curve,
    Incidences,
    histogram,
    kaplan_meier,
    lynden_bell,
    turnbull,
)
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.families import catalogue
from bayeslife.families.declarations import Params
from bayeslife.families.degeneracy import ExactRows
from bayeslife.families.family import Family
from bayeslife.limits import LIMITS
from bayeslife.schemes.laws import DrawingLaw, FittedLaws, NewData, RowLaw, V
from bayeslife.schemes.layout import INTERVAL, RIGHT, Layout, Table, code_of
from bayeslife.schemes.residuals import TESTS, as_cumhazard, distances_from_exponential
from bayeslife.schemes.row_residuals import LifeResiduals, RowResiduals
from bayeslife.schemes.sampling import (
    censored_at,
    censoring_times,
    cohorts,
    failure_times,
    log_staying,
    new_failure_times,
)
from bayeslife.symbolic.expression import Value

Task = Literal[
    "simulation", "profile", "likelihood ratio", "loo", "test", "curve", "lives", "residuals", "em"
]
"""What a scheme may be unable to do. "curve" and "lives" are plots of the data against the law:
of their survival curve, and of single lifetimes."""
_MUST_MATCH_THE_LIKELIHOOD: dict[Task, str] = {
    "simulation": "new_units",
    "test": "distances",
    "curve": "curve_estimator",
    "lives": "residuals",
    "residuals": "row_residuals",
}
"""The method that a scheme with its own `log_observed` must override, or be refused the task."""
_SUBJECTS = {1: "single times", 2: "pairs"}
_UNSCHEDULED = (
    "These intervals do not tell when each unit was inspected, so new ones cannot be simulated. "
    "That takes no exact times, and either one inspection for each unit or a schedule that the "
    "units of each group share."
)


class Scheme:
    """Rows that each place some units' failures within a span of time."""

    marks: tuple[str, ...] = ()
    """The arrays by which data show that they have this scheme."""
    container: type[Observations] = Lifetimes
    """The class that holds this scheme's data."""
    reads: tuple[str, ...] = ()
    """The arrays that `log_observed` reads, besides the times."""
    cannot: ClassVar[Mapping[Task, str]] = {}
    """The tasks that the scheme cannot serve, with reasons. A plot's name stands for ``{}``."""
    parts: tuple[type[Scheme], ...] = ()
    """The registered schemes that this one combines."""

    is_net = False
    """Whether the law is of only a part of the hazard that the units had."""
    recurs = False
    """Whether a unit goes on after an event, so that none is lost, or selected by surviving."""
    has_design_effects = False
    """Whether AIC counts the parameters by their sandwich variances."""
    time_name, start_name = "time", "entry"
    curve_has_steps = True
    interval_advice = "Use the default, 'profile'."
    """What to do where Wald's and the bootstrap's intervals are in doubt."""

    def __init__(self, data: Observations) -> None:
        self.data = data

    @classmethod
    def applies_to(cls, data: Observations) -> bool:
        return all(getattr(data, name, None) is not None for name in cls.marks)

    # What it cannot do

    def obstacle(self, task: Task) -> str | None:
        """Why these data cannot serve a task, if they cannot."""
        for part in reversed(self.parts):
            if task in part.cannot:
                return part.cannot[task]
            method = _MUST_MATCH_THE_LIKELIHOOD.get(task)
            if method and "log_observed" in vars(part) and method not in vars(part):
                return f"This is not available for data with {', '.join(part.marks)}."
        return None

    def require(self, task: Task, title: str = "") -> None:
        if reason := self.obstacle(task):
            raise DataError(reason.format(title))

    def check(self, family: Family) -> None:
        """Refuse a family that cannot explain the data."""
        if family.dimension != self.data.dimension:
            raise DataError(
                f"{family.name} is a law of {_SUBJECTS[family.dimension]}, but the data are "
                f"{_SUBJECTS[self.data.dimension]}. One column is read as a sample, and two as "
                "pairs."
            )
        if not family.real_line:
            self.data.require_positive(family.name)

    def check_model(self, family: Family, fixed: Mapping[str, float]) -> None:
        """Refuse a model that, with these fixed values, gives the data no likelihood."""

    def seen_by(self, family: Family) -> tuple[Observations, list[str]]:
        """The data without what a family cannot explain, and a note on what that is."""
        return self.data, []

    # The likelihood

    def tabulate(self, real_line: bool, causes: Sequence[str] = ()) -> tuple[Layout, Table]:
        """The layout and the columns, for a family with these causes."""
        data, origin = self.data, -np.inf if real_line else 0.0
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
        code = code_of([*kinds.T])
        codes = tuple(k for k in range(code.max(initial=0) + 1) if (code == k).any())
        extra = tuple(name for each in self.parts for name in each.reads)
        columns |= {"count": data.mass, "code": code, **{x: getattr(data, x) for x in extra}}
        has_count = bool((data.mass != 1).any())
        return Layout(
            data.dimension, codes, tuple(bounds), has_count, self.parts, (), extra
        ), columns

    @classmethod
    def log_event(
        cls, family: Family, layout: Layout, code: int, row: Mapping[str, Value], params: Params
    ) -> Value:
        """The log probability of the event region, in a row with this code."""
        return family.log_probability(*layout.event_spans(code, row), **params)

    @classmethod
    def log_observed(cls, law: RowLaw[V], layout: Layout, row: Mapping[str, V]) -> V:
        """The log probability of what a row records, before its truncation and its count."""
        return law.log_events(layout, row)

    @classmethod
    def draws_need(cls, layout: Layout) -> dict[str, str]:
        """The columns on which PyMC's predictive draws depend, each with its name for users."""
        titles = {"after": "entry", "until": "limit"}
        return {name: titles[name[:-1]] for name in layout.truncation_columns}

    @classmethod
    def draw(cls, law: DrawingLaw[V], layout: Layout, row: Mapping[str, V]) -> V:
        """PyMC's predictive draws, given the columns that they need."""
        return law.draw_times(layout, row)

    # The search, and inference

    @property
    def timed(self) -> np.ndarray:
        """A mask of the times that are exact failures, and so enter by a density."""
        return self.data.exact

    @property
    def has_intervals(self) -> bool:
        """Whether some failures' times are known only to lie between two others."""
        return bool((self.data.event & ~self.timed).any())

    def strata(self) -> tuple[np.ndarray, np.ndarray]:
        """A time by which a subsample sorts the rows, and the kinds of row that it keeps apart."""
        return self.data.time, self.data.event.view(np.int8)

    def is_unbounded(self, family: Family) -> bool:
        """Whether the scheme can make the likelihood of an ordinary family unbounded."""
        return False

    def degeneracy(self, law: Callable[[], Any], rows: ExactRows, places: np.ndarray) -> str | None:
        """Why the law of the exact rows, which are at ``places``, is degenerate, if it is."""
        return None

    @property
    def sample_size(self) -> float:
        """The number of independent units, as BIC counts them."""
        return self.data.units

    def points(self) -> tuple[np.ndarray, pd.Index]:
        """Each row's place among the points that LOO leaves out, and those points' labels."""
        size, given = len(self.data), self.data.row
        return np.arange(size), pd.Index(range(size) if given is None else given, name="row")

    def as_units(self, layout: Layout, table: Table) -> tuple[Layout, Table]:
        """What PyMC's observed variable shows of each of the `points`, in their order."""
        return layout, table

    @property
    def clusters(self) -> np.ndarray | None:
        """Each row's cluster, numbered from 0, if the units are not independent."""
        return None

    @property
    def score_sums(self) -> scipy.sparse.csr_array | None:
        """If the errors must be sandwich errors, the sums of rows' scores that are independent."""
        return None

    @property
    def may_be_split(self) -> bool:
        """Whether a row may continue another row's unit, with nothing to say so."""
        return self.enters_late

    @property
    def enters_late(self) -> bool:
        """Whether a row's covariates may have been other ones before its entry."""
        return self.data.entry is not None

    def concerns(self) -> list[str]:
        """The warnings about anything that suggests a mistake in the data."""
        return []

    def remarks(self) -> list[str]:
        """The notes that every result of such data must have."""
        return []

    def dispersion(self, laws: Callable[[], FittedLaws], free: int) -> list[str]:
        """A note, if the data scatter more than a law with so many free parameters allows."""
        return []

    def usual_families(self) -> list[Family]:
        """The families, of varied shapes, that are compared by default for such data."""
        names = catalogue.FOR_REAL_LINE if self.data.time.min() < 0 else catalogue.FOR_LIFETIMES
        return [*map(catalogue.family, names)]

    def family_like(self, family: Family) -> Family:
        """The family that a user means by naming this one for such data."""
        return family

    def recorded_like(self, times: ArrayLike) -> Observations:
        """Plain times as observations, recorded as these data were."""
        return as_observations(np.atleast_1d(times))

    # New data

    def schedule(self, covariates: np.ndarray | None, real_line: bool) -> Schedule | None:
        """The inspections behind the intervals, if the rows show them."""
        if not self.has_intervals or self.data.extras:
            return None
        columns = np.empty((len(self.data), 0)) if covariates is None else covariates
        return find_schedule(self.data, columns, -np.inf if real_line else 0.0)

    @property
    def units_to_simulate(self) -> float:
        """How many rows `simulate` needs, at the least."""
        return float(self.data.count @ ~cohorts(self.data))

    def obstacle_to_simulation(self, schedule: Schedule | None = None) -> str | None:
        """Why there can be no new data that are observed as these were."""
        if (reason := self.obstacle("simulation")) or schedule is not None:
            return reason
        if self._needs_schedule:
            return _UNSCHEDULED
        if (rows := self.units_to_simulate) > (most := LIMITS["units"]):
            return (
                f"New data would need a row for each of {rows:,.0f} units; the limit is {most:,}."
            )
        return None

    @property
    def _needs_schedule(self) -> bool:
        return self.has_intervals

    def simulate(self, laws: FittedLaws, rng: np.random.Generator) -> NewData:
        """New data of the same size, truncation, rounding and kind of censoring."""
        schedule = self.schedule(laws.covariates, laws.real_line)
        if reason := self.obstacle_to_simulation(schedule):
            raise DataError(reason)
        if schedule is not None:
            return self.inspect_again(laws, schedule, rng)[1]
        return self.new_units(laws, rng)

    def new_units(self, laws: FittedLaws, rng: np.random.Generator) -> NewData:
        """Simulate data that have no schedule of inspections."""
        data, rows, times = new_failure_times(self.data, laws, rng)
        return NewData(censored_at(data, times, censoring_times(data, rng)), rows)

    def inspect_again(
        self, laws: FittedLaws, schedule: Schedule, rng: np.random.Generator
    ) -> tuple[Counts, NewData]:
        """Simulate new counts on a schedule of inspections, and give them as data too."""
        counts = schedule.draw(log_staying(laws, schedule), rng)
        return counts, NewData(*schedule.lifetimes(counts))

    def resample(self, laws: FittedLaws, rng: np.random.Generator) -> NewData:
        """The data of one bootstrap replicate: by default, units drawn with replacement."""
        data = self.data
        count = rng.multinomial(data.units, data.count / data.count.sum()).astype(float)
        rows = np.flatnonzero(count)
        return NewData(data.take(rows, count[rows]), rows)

    def some_units(self, most: int, rng: np.random.Generator) -> NewData:
        """A row for each unit, or for at most so many drawn at random."""
        data = self.data
        total = data.count.sum()
        many = total > most
        rows = rng.choice(len(data), most, p=data.count / total) if many else data.rows_by_unit
        return NewData(data.take(rows, np.ones(len(rows))), rows)

    def follow_up(self, laws: FittedLaws, horizon: float, rng: np.random.Generator) -> Observations:
        """Draw a new outcome in each row, censored only at the horizon, for a predictive check."""
        return censored_at(self.data, failure_times(laws.of(None), self.data, rng), horizon)

    def still_running(self, member: int) -> NewData:
        """The last row of each unit, or of each pair's member, that can yet fail."""
        data = self.data
        data.refuse_extras("A forecast", "For the chance that a unit fails, use predict.")
        running = ~data.event.reshape(len(data), -1)[:, member] & data.last_rows
        return NewData(data.take(rows := np.flatnonzero(running & (data.count > 0))), rows)

    # The data's own curve

    def curve_estimator(self) -> tuple[str, Callable[..., Curve]]:
        data = self.data
        if self.has_intervals:
            return "Turnbull", turnbull
        if data.limit is None:
            return "Kaplan–Meier", kaplan_meier
        if data.exact.all() and (data.entry is None or data.entry.max() < data.time.min()):
            return "Lynden-Bell", lynden_bell
        return "Efron–Petrosian", turnbull

    def curve(self) -> Curve:
        """The survival of the units that fail between the earliest entry and the latest limit."""
        return self.curve_estimator()[1](self.data.counted())

    def histogram(self) -> tuple[np.ndarray, np.ndarray]:
        """The heights and edges of a histogram that allows for the censoring."""
        return histogram(self.data, self.curve(), self.has_intervals)

    def incidences(self, causes: Sequence[str]) -> Incidences | None:
        """The data's own incidence of each cause, if they show it."""
        return None

    def rates(self, level: float) -> pd.DataFrame:
        """Death rates by age with their bounds, if "rates" is among its `plots`."""
        raise NotImplementedError

    @property
    def plots(self) -> tuple[str, ...]:
        """The plots that a report shows for such data, besides those of the law alone."""
        return ("probability",)

    @property
    def follows_margins(self) -> bool:
        """Whether each member's own curve estimates that member's law."""
        return True

    def residuals(self, law: Any) -> dict[str, Observations]:
        """The data as cumulative hazards, standard exponential if the law is right; by suffix."""
        return {"": as_cumhazard(self.data, law.cumhazard)}

    def row_residuals(self, law: Any) -> list[RowResiduals]:
        """Each row's own residuals, for each member."""
        return [LifeResiduals(self.data, law.cumhazard)]

    def distances(self, law: Any) -> dict[str, float]:
        """The distances ``ks``, ``ad`` and ``cvm``, with the suffix of each set of `residuals`."""
        if self.obstacle("test"):
            return dict.fromkeys(TESTS, np.nan)
        found: dict[str, float] = {}
        for suffix, residual in self.residuals(law).items():
            own = Scheme(residual)
            values = distances_from_exponential(residual, own.curve(), own.has_intervals)
            found |= {test + suffix: x for test, x in zip(TESTS, values, strict=True)}
        return found
