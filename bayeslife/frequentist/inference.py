"""The internal side of a `Fit`: its estimate, and the intervals by each method."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.errors import check_level, unknown
from bayeslife.executors import Executor
from bayeslife.frequentist.answers import FitAnswers
from bayeslife.frequentist.bootstrap import bootstrap_estimates
from bayeslife.frequentist.estimator import Estimator, IntervalMethod, PivotalEstimator
from bayeslife.frequentist.exploration import LikelihoodRegion
from bayeslife.frequentist.intervals import (
    AT_BOUNDARY_FOR_GROUPS,
    NO_BOOTSTRAP,
    ONLY_PROFILE,
    ranges_in_order,
    wald_intervals,
)
from bayeslife.frequentist.normal_draws import random_draws
from bayeslife.frequentist.profile import Intervals, profile_intervals
from bayeslife.frequentist.registry import find_estimator, refit
from bayeslife.frequentist.regularity import irregular_parameters
from bayeslife.frequentist.settings import Settings
from bayeslife.likelihood.constraints import met_constraints
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.labels import symmetries
from bayeslife.likelihood.placement import bounds_of
from bayeslife.likelihood.problem import Problem
from bayeslife.randomness import Seed
from bayeslife.results import archive
from bayeslife.results.checks import checked
from bayeslife.results.draws import Sample
from bayeslife.results.forecast import Survivors
from bayeslife.results.inference import Inference
from bayeslife.results.questions import Interval, Question, Values, tail_shares
from bayeslife.symbolic.expression import Value

_BOOTSTRAP_DRAWS = 200
"""Refits behind the predictions of an estimator that has no normal approximation."""
REPLICATES = 500
"""Refits behind a bootstrap that is asked for: a dozen fall in each tail of a 95% interval."""
_ROWS_WITH_EFFECTS, _FEWEST_WITH_EFFECTS = 4_000_000, 400
"""The draws times rows for which groups' effects are drawn, and the fewest draws on any rows."""
_INSIDE = 4.0
"""The natural steps from coordinate 0 at which a start is near its boundary but can leave it."""


@dataclass(eq=False, repr=False)
class FitInference(FitAnswers, Inference):
    problem: Problem
    method: str
    settings: Settings
    estimate: dict[str, float] = field()
    loglik: float
    params: pd.Series
    se: pd.Series
    cov: pd.DataFrame
    converged: bool
    at_boundary: list[str]
    notes: list[str]
    trace: np.ndarray
    design_effects: list[float]
    sampling: Callable[[], dict[str, np.ndarray]] | dict[str, np.ndarray] | None
    """Draws from the normal approximation, or what makes them; None if there is none."""
    _profiles: dict[float, Intervals] = field(default_factory=dict)
    _effects: dict[bool, dict[str, np.ndarray]] = field(default_factory=dict)

    @property
    def aic(self) -> float:
        excess = sum(effect - 1 for effect in self.design_effects)
        return 2 * (len(self.problem.free) + excess) - 2 * self.loglik

    def confint(
        self,
        level: float,
        method: IntervalMethod | None = None,
        replicates: int = REPLICATES,
        random_state: Seed = 0,
        executor: Executor = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        check_level(level)
        estimator = self.estimator
        methods = self.intervals(method)
        method = method or methods[0]
        if method not in methods:
            raise ValueError(unknown(f"interval method for {self.method!r} fits", method, methods))
        ends: Sequence[ArrayLike]
        told = self.doubts(method)
        if method == "bootstrap":
            refits = bootstrap_estimates(
                self.problem,
                estimator,
                self.estimate,
                replicates,
                random_state,
                executor,
                progress,
            )
            reported = self.problem.reported(refits)
            with np.errstate(invalid="ignore"):
                tails = [(1 - level) / 2, (1 + level) / 2]
                ends = [np.quantile(reported[name], tails) for name in self.problem.free]
        elif isinstance(estimator, PivotalEstimator):
            ends = estimator.exact_intervals(self.problem, level)
        elif method == "profile":
            ends, told = self._profile(level)
        else:
            ends = wald_intervals(self.problem, self.params, self.se, level)
        names = pd.Index(self.problem.free)
        rows = np.vstack([self.params[names], np.reshape(np.array(ends), (-1, 2)).T])
        # The notes say why a parameter has no standard error, or cannot be reported.
        kept = ~(np.isnan(rows).any(axis=0) & self.se[names].isna().to_numpy())
        rows[:, kept], concerns = checked(
            names[kept], rows[:, kept], tail_shares(level, "both"), told
        )
        self.warn(concerns)
        table = pd.DataFrame(rows[1:].T, names, ["lower", "upper"])
        leaders = [self.problem.tied.get(name, name) for name in self.problem.names]
        return table.reindex(leaders).set_axis(self.params.index)

    def __getstate__(self) -> dict[str, object]:
        """Leave out the region, whose recorded formulas a worker makes again."""
        return {name: value for name, value in vars(self).items() if name != "region"}

    @property
    def estimator(self) -> Estimator:
        return find_estimator(self.problem.family, self.method, self.settings)

    @cached_property
    def _maximum(self) -> tuple[dict[str, float], float]:
        """The maximum from which likelihood ratios are measured, even if EM stopped before it."""
        if not self.estimator.seeks_maximum:
            best = refit(self.problem)
            if (loglik := float(self.problem.total(best))) > self.loglik:
                return best, loglik
        return self.estimate, self.loglik

    @property
    def runs_away(self) -> bool:
        met = met_constraints(self.problem, self.estimate)
        bounded = {
            *bounds_of(self.problem.family),
            *(name for each in met for name in each.bounded),
        }
        limits = (name for name in self.at_boundary if name not in bounded)
        closed = (self.params[name] == self.problem.domain(name).closed for name in limits)
        return not (self.converged and all(closed))

    def inside(self) -> Mapping[str, Value]:
        """The estimate, moved off any boundary or limit."""
        problem = self.problem.in_region_of(self.estimate).following(self.estimate)
        coords = Coordinates(problem, folded=False)
        with np.errstate(all="ignore"):
            z = np.nan_to_num(coords.locate(self.estimate))
        stuck = np.isin(coords.names, self.at_boundary)
        moved = coords.values(np.where(stuck, np.clip(z, -_INSIDE, _INSIDE), z))
        return moved if np.isfinite(problem.total(moved)) else self.estimate

    def intervals(self, asked: str | None = None) -> list[IntervalMethod]:
        """The interval methods that this fit has, the default first."""
        if not self.problem.scheme.obstacle("profile"):
            return list(self.estimator.intervals)
        if asked == "profile":
            self.problem.scheme.require("profile")
        return [x for x in self.estimator.intervals if x not in ("profile", "exact")]

    def prediction_intervals(self, asked: str | None = None) -> list[IntervalMethod]:
        return [method for method in self.intervals(asked) if method != "exact"]

    def _profile(self, level: float) -> Intervals:
        if level not in self._profiles and symmetries(self.problem):
            answer = partial(self.unchecked, shares=tail_shares(level, "both"), interval="profile")
            self._profiles[level] = ranges_in_order(self.problem, self.estimate, answer)
        if level not in self._profiles:
            best, loglik = self._maximum
            problem = self.problem.in_region_of(best).following(best)
            self._profiles[level] = profile_intervals(problem, best, loglik, self.se, level)
        return self._profiles[level]

    def draws(self) -> dict[str, np.ndarray]:
        if self.sampling is None:
            self.sampling = bootstrap_estimates(
                self.problem, self.estimator, self.estimate, _BOOTSTRAP_DRAWS, 0
            )
        elif callable(self.sampling):
            self.sampling = self.sampling()
        return self.sampling

    def sample(self, count: int, seed: int) -> Sample:
        """Draws from the normal law; or from the bootstrap, for an estimator that has none."""
        rng = self.own_generator(seed)
        if self.is_fixed:
            values = {name: np.full(count, x) for name, x in self.estimate.items()}
        elif not self.estimator.maximises_likelihood:
            values = bootstrap_estimates(self.problem, self.estimator, self.estimate, count, rng)
        else:
            values, concerns = random_draws(self.region, count, rng)
            self.warn(concerns)
        marginal = self.problem.marginal
        return Sample(marginal.with_drawn_effects(values, rng) if marginal else values)

    def typical(self) -> Mapping[str, Value]:
        marginal = self.problem.marginal
        return marginal.with_mean_effects(self.estimate) if marginal else self.estimate

    def for_residuals(self) -> Mapping[str, Value]:
        return self.estimate  # `Problem.row_law` draws the effects that this lacks.

    def _with_effects(self, method: IntervalMethod | None) -> dict[str, np.ndarray]:
        """Draws of the parameters, each with a draw of any groups' effects given their rows."""
        draws = self.refits if method == "bootstrap" else self.draws()
        if not (marginal := self.problem.marginal):
            return draws
        if (key := method == "bootstrap") not in self._effects:
            count = max(_FEWEST_WITH_EFFECTS, _ROWS_WITH_EFFECTS // len(self.problem.data))
            some = {name: values[:count] for name, values in draws.items()}
            self._effects[key] = marginal.with_drawn_effects(some, np.random.default_rng(0))
        return self._effects[key]

    def point(self, question: Question) -> np.ndarray:
        if question.groups == "mixed":  # The effects' estimates are less spread than the effects.
            return question.summarise(self._with_effects(None), np.empty(0))[0]
        return question.at(self.typical() if question.groups else self.estimate)

    def _of_groups(
        self, question: Question, shares: np.ndarray, interval: Interval | None
    ) -> tuple[np.ndarray, list[str]]:
        """An answer about the data's own groups, whose effects no likelihood region holds."""
        if interval not in (None, "wald", "bootstrap"):
            raise ValueError(unknown("interval for a seen group", interval, ["wald", "bootstrap"]))
        found = question.summarise(self._with_effects(interval), shares)
        if question.groups == "one":
            estimate, below = self.point(question), shares[:, None] < 0.5
            bounds = np.where(below, np.fmin(found[1:], estimate), np.fmax(found[1:], estimate))
            found = np.vstack([estimate, bounds])
        return found, [AT_BOUNDARY_FOR_GROUPS] * bool(self.at_boundary)

    @cached_property
    def region(self) -> LikelihoodRegion:
        return LikelihoodRegion(self.problem, *self._maximum)

    def unchecked(
        self, question: Question, shares: np.ndarray, interval: Interval | None
    ) -> tuple[np.ndarray, list[str]]:
        if question.groups:
            return self._of_groups(question, shares, interval)
        return super().unchecked(question, shares, interval)

    @property
    def is_fixed(self) -> bool:
        return not self.problem.free

    @property
    def interval_advice(self) -> str:
        return self.problem.scheme.interval_advice

    def doubts(self, method: IntervalMethod) -> list[str]:
        if method == "bootstrap" and self.at_boundary:
            return [self._advised(NO_BOOTSTRAP)]
        if method in ("wald", "bootstrap") and self.estimator.maximises_likelihood:
            names = irregular_parameters(self.problem, self.estimate)
            return [self._advised(ONLY_PROFILE.format(", ".join(names)))] * bool(names)
        return []

    @cached_property
    def refits(self) -> dict[str, np.ndarray]:
        if not self.estimator.maximises_likelihood:
            return self.draws()
        return bootstrap_estimates(self.problem, self.estimator, self.estimate, REPLICATES, 0)

    def forecast(self, survivors: Survivors) -> tuple[float, np.ndarray]:
        if marginal := self.problem.marginal:
            moments = survivors.over(self._with_effects(None))
            # Repairs are proportional to a frailty, so its mean gives theirs at the estimates.
            linear = marginal.is_closed and self.problem.scheme.recurs
            means = survivors.moments(self.typical()) if linear else moments
            return float(means[..., 0].mean()), moments
        moments = survivors.moments(self.estimate)
        if not self.problem.free or not moments[0]:
            return float(moments[0]), moments[None]
        if "profile" not in self.intervals():
            return float(moments[0]), survivors.over(self.draws())
        return float(moments[0]), self.region.credible_moments(survivors, moments)

    def coefficients(self, level: float | None) -> pd.DataFrame:
        table = self.params.to_frame()
        return table if level is None else table.join(self.confint(level))

    def describe_centred(self, names: list[str], level: float | None) -> pd.DataFrame:
        def row(name: str) -> pd.DataFrame:
            def value(centred: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
                return np.asarray(centred[name]) + np.zeros(len(cells))

            question = Question(value, pd.Index([name]), self.problem.domain(name))
            table = pd.DataFrame({"estimate": self.estimate[name], "se": np.nan}, [name])
            if name not in self.at_boundary and self.region.is_curved:
                [above] = self.region.wald_bounds(question._replace(linear=True), np.ones(1))
                table["se"] = above - self.estimate[name]
            if level is None:
                return table
            return table.join(self.tabulate(question, level, "both", None)[["lower", "upper"]])

        return pd.concat(map(row, names))

    def checksum(self) -> tuple[Mapping[str, float], float]:
        return self.estimate, self.loglik

    def headline(self) -> str:
        held = f"; fixed: {', '.join(self.problem.fixed)}" if self.problem.fixed else ""
        held += "".join(f"; {name} = {other}" for name, other in self.problem.tied.items())
        return (
            f"{self.problem.family.name} by {self.method}: log-likelihood {self.loglik:.4f}, AIC "
            f"{self.aic:.2f}{held}"
        )

    def contents(self) -> archive.Contents:
        facts = {
            name: getattr(self, name)
            for name in ("method", "loglik", "converged", "at_boundary", "notes")
        }
        facts |= {"settings": self.settings.given(), "design_effects": self.design_effects}
        arrays = {name: getattr(self, name).to_numpy() for name in ("params", "se", "cov")}
        centred = self.problem.regression.factors | self.estimate
        arrays |= {
            "trace": self.trace,
            "centred": np.array([*map(centred.get, self.problem.centred_names)]),
        }
        if self.sampling is not None:
            draws = self.draws()
            arrays["draws"] = np.array([draws[name] for name in self.problem.centred_names])
        return archive.Contents({"fit": facts}, arrays, {})
