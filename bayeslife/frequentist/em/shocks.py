"""EM for powers, common shocks and compounds of them.

Missing are the number of risks N, which shock caused a time, and any censored time. Given them,
shock j has a count of failures and an exposure ``Σ N L``, where L is ``-log G`` for maxima and
``-log(1 - G)`` for minima. Its power is then their ratio.
"""

from __future__ import annotations

import numpy as np
import scipy

from bayeslife.data.observations import Observations
from bayeslife.errors import NoEstimateError
from bayeslife.families.combinators.compound import Compounding, CompoundPair, compounded
from bayeslife.families.combinators.power import Powered
from bayeslife.families.combinators.shock import CommonShock
from bayeslife.families.family import Family
from bayeslife.families.series.series import Series
from bayeslife.families.univariate import Univariate
from bayeslife.frequentist.em.completion import completed
from bayeslife.frequentist.em.estimator import EM, EMResult
from bayeslife.frequentist.em.squarem import accelerate
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.risks import expected_risks
from bayeslife.optimize.loglikelihood import LogLikelihood
from bayeslife.optimize.newton import newton_maximise
from bayeslife.optimize.objective import Objective
from bayeslife.optimize.search import Solution, Start, completed_start, starting_points
from bayeslife.probability.tails import Kind
from bayeslife.symbolic.backends.arrays import evaluate, evaluate_all
from bayeslife.symbolic.expression import Value, log, scale
from bayeslife.symbolic.recording import recorded

_STARTS, _TRIAL_CYCLES = 3, 8
"""A few cycles from each of the best starts show which is worth pursuing."""
_FEWEST_FAILURES = 1e-200
"""A shock with none keeps a power above 0, whose logarithm the next step needs."""
_INNER_TOLERANCE, _INNER_STEPS = 1e-6, 10
"""Newton's method within an M-step starts beside its answer, and ends in two or three."""
_THETA_TOLERANCE = 1e-13
"""On its link: near rounding, since extrapolation magnifies a step's error."""


def _rate_and_exposure(
    base: Univariate, kind: Kind, t: Value, /, **params: Value
) -> tuple[Value, Value]:
    return base.log_rate(kind, t, **params), -base.tails_at(t, **params).facing(kind).logcdf


def _log_mean(series: Series, theta: float) -> float:
    return float(evaluate(recorded(type(series).log_mean, (series,), 1), theta))


class ShockStep:
    """The map from one set of parameter values to the next."""

    def __init__(self, problem: Problem) -> None:
        family = problem.family
        assert isinstance(family, Compounding | Powered | CommonShock)
        self.problem, self.kind = problem, family.kind
        self.compound = family if isinstance(family, Compounding) else None
        inner = family.base if self.compound else family
        self.powers: tuple[str, ...] = ()
        self.base, self.unit = inner, {}
        if isinstance(inner, CommonShock):
            self.base, self.powers = inner.base, inner.shocks
            self.unit = {inner.absorbed: 1.0} if inner.absorbed else {}
        elif isinstance(inner, Powered) and inner.kind == self.kind:
            self.base, self.powers = inner.base, (inner.added,)
        self.program = self.base.program(_rate_and_exposure, 1, self.kind)

    def __call__(self, values: dict[str, float]) -> dict[str, float]:
        problem = self.problem
        data = completed(problem.data, problem.family(**values))
        risks = expected_risks(problem.family, data, values) if self.compound else 1.0
        if data.dimension == 1:
            seen, failures = data.count[None], [data.count.sum()]
        else:
            seen, failures = self._pair_failures(data, values)
        new = self._maximise(
            values, data.time.reshape(len(data), -1).T, seen, failures, risks * data.count
        )
        if self.compound and self.compound.added in problem.free:
            new[self.compound.added] = self._theta(
                self.compound.series, np.average(risks, weights=data.count)
            )
        return new

    def _pair_failures(
        self, data: Observations, values: dict[str, float]
    ) -> tuple[np.ndarray, list[float]]:
        """How often each time is a distinct failure, and the expected failures of each shock."""
        y1, y2 = data.time.T if self.kind == "max" else -data.time.T
        ties, first, second = (data.count[rows].sum() for rows in (y1 == y2, y1 < y2, y1 > y2))
        a1, a2, a3 = (values[name] for name in self.powers)
        own1, own2 = a1 / (a1 + a3), a2 / (a2 + a3)
        failures = [
            first * own1 + second,
            first + second * own2,
            ties + first * (1 - own1) + second * (1 - own2),
        ]
        return np.array([data.count, data.count * (y1 != y2)]), failures

    def _maximise(
        self,
        values: dict[str, float],
        times: np.ndarray,
        seen: np.ndarray,
        failures: list[float],
        risks: np.ndarray,
    ) -> dict[str, float]:
        """Maximise the expected log-likelihood over the base, with the powers profiled out."""
        latent = [name for name in values if name not in self.base.names or name in self.unit]
        coords = Coordinates(self.problem.holding({name: values[name] for name in latent}))

        def profile(z: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
            params = coords.values(z)
            own = [
                np.asarray(v)[..., None, None]
                for v in self.base.select_params({**params, **self.unit}).values()
            ]
            rate, exposure = evaluate_all(self.program, times, *own)
            exposures = list(np.moveaxis(exposure @ risks, -1, 0))
            if len(exposures) == 2:
                exposures.append(exposure.max(axis=-2) @ risks)
            expected = (rate * seen).sum(axis=(-2, -1))
            for name, count, total in zip(self.powers or ("",), failures, exposures, strict=True):
                if name in self.problem.free:
                    params[name] = np.maximum(count, _FEWEST_FAILURES) / total
                power = params.get(name, 1.0)
                expected = expected + scale(count, log(power)) - power * total
            return expected, params

        objective = Objective(lambda z: profile(z)[0], coords.box, seen.sum())
        optimum = newton_maximise(objective, coords.locate(values), _INNER_TOLERANCE, _INNER_STEPS)
        with np.errstate(all="ignore"):
            return {name: float(value) for name, value in profile(optimum.z)[1].items()}

    def _theta(self, series: Series, mean: float) -> float:
        """The parameter at which ``E[N]`` is ``mean``."""
        domain, reach = series.parameter.domain, series.parameter.reach

        def miss(linked: float) -> float:
            return _log_mean(series, float(domain.unlink(linked))) - np.log(mean)

        low, high = miss(-reach), miss(reach)
        if not low * high < 0:
            return float(domain.unlink(-reach if abs(low) < abs(high) else reach))
        return float(
            domain.unlink(scipy.optimize.brentq(miss, -reach, reach, xtol=_THETA_TOLERANCE))
        )


def _run_from_best_start(problem: Problem, start: Start) -> EMResult:
    coords, step = Coordinates(problem), ShockStep(problem)
    starts = (
        [completed_start(coords, start)]
        if start
        else starting_points(coords, LogLikelihood(coords))
    )
    if not starts:
        raise NoEstimateError("The likelihood is zero at every starting value tried. Pass start=.")
    trials = [accelerate(coords, step, z, _TRIAL_CYCLES) for z in starts[:_STARTS]]
    leader = max(trials, key=lambda run: run.trace[-1])
    rest = accelerate(coords, step, leader.solution.optimum.z)
    return EMResult(rest.solution, leader.trace + rest.trace[1:])


def _run_each_side(problem: Problem, family: Compounding, start: Start) -> EMResult:
    """The missing data differ between a maximum and a minimum, so each has its own EM."""
    name, runs = family.added, []
    theta = {**(start or {}), **problem.fixed}.get(name)
    for side, kind in family.series.sides():
        domain = side.parameter.domain
        if name in problem.fixed and not domain.contains(problem.fixed[name]):
            continue
        usable = theta is None or (domain.contains(theta) and theta != domain.closed)
        own_start = {n: v for n, v in (start or {}).items() if n != name or usable}
        one_sided = problem.with_family(compounded(family.base, side, kind))
        runs.append(_run_from_best_start(one_sided, own_start))
    solution, trace = max(runs, key=lambda run: run.trace[-1])
    coords = Coordinates(problem)
    z = coords.locate(solution.values)
    hessian = LogLikelihood(coords).derivatives(z)[2]
    return EMResult(Solution(coords, solution.optimum._replace(z=z, hessian=hessian)), trace)


class ShockEM(EM):
    def applies_to(self, family: Family) -> bool:
        if isinstance(family, CompoundPair):
            return isinstance(family.base, CommonShock) and family.base.kind == family.kind
        return isinstance(family, Compounding | Powered | CommonShock)

    def run(self, problem: Problem, start: Start) -> EMResult:
        family = problem.family
        if isinstance(family, Compounding) and family.series.sides():
            return _run_each_side(problem, family, start)
        return _run_from_best_start(problem, start)
