"""Rows with sampling weights, whose likelihood is no true one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import scipy

from bayeslife.schemes.scheme import Scheme, Task

_WEIGHTED = (
    "The weights are scaled to sum to {:.4g}, the effective number of units. The log-likelihood is "
    "then no true one: a fit has sandwich errors, Wald's intervals and a design-based AIC."
)


class Weighted(Scheme):
    marks = ("weight",)
    cannot: ClassVar[Mapping[Task, str]] = {
        "simulation": "Weights do not tell how new units would have been sampled.",
        "profile": (
            "With weights, a likelihood ratio has no χ² law, so there are no profile intervals. "
            "Use 'wald', which has sandwich errors, or 'bootstrap'."
        ),
        "likelihood ratio": (
            "With weights, a likelihood ratio has no χ² law. Use the larger fit's confint or "
            "derive, which have sandwich errors, or rank the fits with bayeslife.compare."
        ),
        "loo": "With weights, LOO would score a likelihood that is no probability.",
    }
    interval_advice = "With weights, no interval is sure there: prefer a simpler family."
    sample_size, has_design_effects = np.nan, True

    @property
    def score_sums(self) -> scipy.sparse.csr_array | None:
        return scipy.sparse.diags_array(np.sqrt(self.data.count) * self.data.weight, format="csr")

    def remarks(self) -> list[str]:
        return [*super().remarks(), _WEIGHTED.format(self.data.mass.sum())]
