"""What a reader must know before using a report's figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from bayeslife.frequentist.dispersion import overdispersion
from bayeslife.frequentist.fit import Fit
from bayeslife.results.result import Result
from bayeslife.selection.goodness import distances, goodness_of_fit

_FEW_FAILURES, _MANY_FAILURES = 5, 1000
"""With fewer, any law fits. With more, a material gap is no chance."""
_MATERIAL_GAP, _SUSPECT = 0.05, 1.2
"""A gap in survival that matters, and an Anderson–Darling statistic past the usual 1% points."""
_REPLICATES, _MOST_SIMULATED = 49, 20_000
"""A suspect fit is set against so many simulated ones, for a test at 2%, up to so many units."""


def _misfit(fit: Fit) -> float:
    """The largest gap from the data's own curve, if that is both material and no chance."""
    found = distances(fit.problem, fit._estimate())
    gap, names = found.filter(like="ks").max(), found.filter(like="ad").index
    if not (gap > _MATERIAL_GAP and found[names].max() > _SUSPECT):
        return 0.0
    if fit.data.failures.sum() > _MANY_FAILURES:
        return gap
    if fit.data.units <= _MOST_SIMULATED:
        tests = goodness_of_fit(fit, replicates=_REPLICATES, progress=False)
        return gap * (tests.loc[names, "p_bootstrap"].min() <= 1 / (1 + _REPLICATES))
    return 0.0


def cautions(result: Result, asked: Mapping[str, object] | None) -> Iterator[str]:
    fit, failures = (
        result if isinstance(result, Fit) else vars(result)["mle"],
        result.data.failures.sum(),
    )
    if not failures:
        yield (
            "With no failure, only the lower bounds within the time tested come from the data. "
            "Everything else reflects the priors."
        )
    elif failures < _FEW_FAILURES:
        yield "So few failures cannot show which law holds, and the bounds are rough."
    elif fit and (gap := _misfit(fit)):
        yield (
            f"This law does not fit: it misses the data's own curve by up to {gap:.0%} of the "
            "units, which is more than chance. See the probability plot before using any figure."
        )
    if result.data.background is not None:
        yield "All figures are net: they would hold if the background caused no failure."
    if result.data.latest() < np.inf:
        yield (
            "Only units that had failed by their limits were seen. The share that fails later, on "
            "which all figures rest, comes from the law's shape alone."
        )
    yield from overdispersion(result.problem, result._typical())
    if isinstance(result, Fit) and result._runs_away:
        yield (
            "The likelihood has no ordinary maximum, so some estimates mean nothing and bounds can "
            "be too short. The posterior (--method bayes) or a simpler law is safer."
        )
    if getattr(result, "problems", None):
        yield "The posterior behind these figures has problems. See the notes under Diagnostics."
    for name, value in (asked or {}).items():
        seen = result.problem.regression.covariates[name]
        if seen.dtype.kind in "iuf" and not seen.min() <= value <= seen.max():
            yield (
                f"The data have {name} from {seen.min():g} to {seen.max():g}. The figures for "
                f"{value:g} assume that the formula holds that far."
            )
    if result.data.reading and result.data.reading.warnings:
        yield "Reading the file gave warnings. See them under Data."
