"""What a reader must know before using a report's figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from bayeslife.frequentist.fit import Fit
from bayeslife.plots.curves import carries_damage
from bayeslife.report.verdict import FEW_FAILURES
from bayeslife.results.result import Result


def cautions(result: Result, asked: Mapping[str, object] | None) -> Iterator[str]:
    if not (failures := result.data.failures.sum()):
        yield (
            "With no failure, only the lower bounds within the time tested come from the data. "
            "Everything else reflects the priors."
        )
    elif failures < FEW_FAILURES:
        yield "With so few failures, the bounds are rough."
    if result.problem.scheme.is_net:
        yield "All figures are net: they would hold if the background caused no failure."
    if carries_damage(result):
        yield (
            "The units' covariates changed, and each is taken to carry its damage from one step "
            "into the next (cumulative exposure). The figures are for covariates that never change."
        )
    if result.data.latest() < np.inf:
        yield (
            "Only units that had failed by their limits were seen. The share that fails later, on "
            "which all figures rest, comes from the law's shape alone."
        )
    yield from result.problem.dispersion(result.inference.typical())
    if isinstance(result, Fit) and result.inference.runs_away:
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
