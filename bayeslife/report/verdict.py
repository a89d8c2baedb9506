"""Whether a report's law was tested against the data, and how it did."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from bayeslife.errors import DataError
from bayeslife.frequentist.fit import Fit
from bayeslife.randomness import seeds
from bayeslife.results.result import Result
from bayeslife.schemes.registry import scheme_of
from bayeslife.selection import goodness
from bayeslife.selection.pearson import PearsonTest, p_of_residuals

FEW_FAILURES = 5
"""The number of failures below which any law fits."""
_MANY_FAILURES, _MOST_SIMULATED = 1000, 20_000
"""The failures and units beyond which refits take too long for a test that nobody asked for."""
_REPLICATES, _ENOUGH = 49, 5
"""The bootstrap stops once this many statistics reach the real one (Besag and Clifford's rule)."""
_REJECTED, _DOUBTFUL = 0.02, 0.05
"""The p-values at which a law is rejected, and at which it is doubtful."""
_CLEARLY_SMALL, _CLEARLY_LARGE = 0.001, 0.2
"""The p-values outside which χ² is near enough without the bootstrap."""
_MATERIAL_GAP = 0.05
"""A gap in survival matters if it exceeds this share of the units that failed."""


class Verdict(NamedTuple):
    text: str
    passed: bool = False


class _Test(NamedTuple):
    name: str
    p_value: float
    remark: str = ""


def _bootstrap(fit: Fit, name: str, observed: pd.Series, pearson: PearsonTest | None) -> _Test:
    """The sequential bootstrap of the largest of these statistics."""
    done, reached, failures = 0, 0, []
    for seed in seeds(0, _REPLICATES).values():
        outcome = goodness.simulated_statistics(
            fit.problem, fit.inference.estimator, fit.inference.estimate, pearson, seed
        )
        if isinstance(outcome, str):
            failures.append(outcome)
            if len(failures) > max(done, _ENOUGH):
                raise DataError(f"Most simulated samples could not be fitted: {failures[0]}")
            continue
        done, reached = done + 1, reached + (outcome[observed.index].max() >= observed.max())
        if reached == _ENOUGH:
            break
    remark = f"; {len(failures)} of {done + len(failures)} refits failed" if failures else ""
    p_value = reached / done if reached == _ENOUGH else (1 + reached) / (1 + done)
    return _Test(f"{name}, by the bootstrap", p_value, remark)


def _test_counts(fit: Fit, pearson: PearsonTest) -> _Test:
    name = "Pearson's test of the counts"
    statistic = pearson.statistic(fit.problem, fit.inference.estimate, pearson.schedule.counts)
    p_value = pearson.p_value(statistic)
    # Pooling gives back some of the degrees that estimation takes, but never more than all.
    largest = chdtrc(pearson.df + len(fit.problem.free), statistic)
    if largest < _CLEARLY_SMALL or p_value > _CLEARLY_LARGE:
        return _Test(name, p_value)
    return _bootstrap(fit, name, pd.Series({goodness.PEARSON: statistic}), pearson)


def _test(fit: Fit, distances: pd.Series) -> _Test:
    """The test that suits the data. A `DataError` says why there is none."""
    data, pearson = fit.data, goodness.inspection_test(fit)
    if obstacle := goodness.obstacle_to_testing(data, pearson):
        raise DataError(obstacle)
    if pearson is not None:
        return _test_counts(fit, pearson)
    large = data.failures.sum() > _MANY_FAILURES or data.units > _MOST_SIMULATED
    if large and data.limit is None and not scheme_of(data).has_intervals:
        sets = fit.problem.scheme.residuals(fit.problem.row_law(fit.inference.estimate)).values()
        each = [p_of_residuals(residual.counted()) for residual in sets if residual.event.any()]
        return _Test("Akritas's χ² test", min(len(each) * min(each), 1.0))  # Bonferroni's.
    if data.units > _MOST_SIMULATED and fit.problem.scheme.units_to_simulate:
        raise DataError(
            "Simulating so many units takes long; bayeslife.goodness_of_fit does it in Python."
        )
    for prefix, name in (("ad", "Anderson–Darling"), ("ks", "Kolmogorov–Smirnov")):
        if len(observed := distances[distances.index.str.startswith(prefix)].dropna()):
            return _bootstrap(fit, f"the {name} test", observed, None)
    raise DataError(goodness.NO_DISTANCE)


def _spelt(p_value: float) -> str:
    """A p-value as text, only as exactly as the shortcuts know it."""
    if p_value < _CLEARLY_SMALL:
        return f"p < {_CLEARLY_SMALL}"
    return f"p > {_CLEARLY_LARGE}" if p_value > _CLEARLY_LARGE else f"p = {p_value:.2g}"


def _untested(reason: str) -> Verdict:
    return Verdict(f"The law was not checked by a test. {reason}")


def verdict(result: Result) -> Verdict:
    """The verdict on a result's law. A posterior's is tested at its maximum-likelihood fit."""
    data, fit = result.data, result if isinstance(result, Fit) else vars(result)["mle"]
    if data.failures.sum() < FEW_FAILURES:
        return _untested(f"Fewer than {FEW_FAILURES} failures cannot show which law holds.")
    if reason := result.problem.scheme.obstacle("test"):
        return _untested(reason)
    if fit is None:
        return _untested("That takes a maximum-likelihood fit, and this model has none.")
    distances = goodness.distances(fit.problem, fit.inference.estimate)
    gap = distances.filter(like="ks").max()
    counted = "times between repairs" if result.problem.scheme.recurs else "units"
    size = (
        f"{np.format_float_positional(100 * gap, 2, fractional=False, trim='-')}% of the {counted}"
    )
    try:
        name, p_value, remark = _test(fit, distances)
    except DataError as error:
        distance = f" The law is up to {size} from the data's own curve; judge it by the plots."
        return _untested(f"{error}{distance if np.isfinite(gap) else ''}")
    name += ", all causes together" * bool(data.causes)
    evidence = f"({name}: {_spelt(p_value)}{remark})"
    if p_value > _DOUBTFUL:
        return Verdict(f"The law was checked, and the data do not contradict it {evidence}.", True)
    misses = f"misses the data's own curve by up to {size}"
    failed = min(data.failures.sum() / (data.units * data.dimension), 1.0)
    if gap <= _MATERIAL_GAP * failed:
        return Verdict(
            f"The law was checked. It {misses}, which is little, but more than chance {evidence}. "
            "Figures far in its tails may be off."
        )
    judged = "This law does not fit" if p_value <= _REJECTED else "This law's fit is doubtful"
    return Verdict(
        f"{judged}: it {misses}, which is more than chance {evidence}. See the plots before "
        "using any figure."
    )
