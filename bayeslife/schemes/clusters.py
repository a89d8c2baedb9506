"""Units in clusters, within which they may depend on each other in any way."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np
import scipy

from bayeslife.data.identities import name_units
from bayeslife.errors import DataError
from bayeslife.families.family import Family
from bayeslife.schemes.laws import FittedLaws, NewData
from bayeslife.schemes.scheme import Scheme, Task

_FEW = 30
"""With fewer clusters, a 95% interval from the sandwich covers less than about 92%."""
_FEW_CLUSTERS = (
    "There are only {} clusters. With fewer than {}, robust errors and bootstrap intervals are too "
    "small, the more so the more parameters there are. Prefer a random effect, in bayeslife.sample."
)
_CLUSTERED = (
    "The errors are cluster-robust (sandwich) errors, from {} clusters, and the intervals are "
    "Wald's. The log-likelihood and its criteria take the units as independent."
)
_NO_RATIO = "With clusters, a likelihood ratio has no χ² law"


class Clustered(Scheme):
    marks = ("cluster",)
    cannot: ClassVar[Mapping[Task, str]] = {
        "simulation": "Clusters do not tell how new units would depend on each other.",
        "profile": (
            f"{_NO_RATIO}, so there are no profile intervals. Use 'wald', which has robust "
            "errors, or 'bootstrap'."
        ),
        "likelihood ratio": (
            f"{_NO_RATIO}. Use the larger fit's confint or derive, which have robust errors."
        ),
    }
    interval_advice = "With clusters, no interval is sure there: prefer a simpler family."

    @property
    def clusters(self) -> np.ndarray:
        return np.unique(np.asarray(self.data.cluster), return_inverse=True)[1]

    @property
    def _counted(self) -> np.ndarray:
        return np.unique(self.clusters[self.data.count > 0])

    def check_model(self, family: Family, fixed: Mapping[str, float]) -> None:
        super().check_model(family, fixed)
        if len(self._counted) < 2:
            raise DataError("All the rows are in one cluster, but robust errors need many.")
        units, labels = self.points()
        pairs = np.unique(np.column_stack([units, self.clusters])[self.data.count > 0], axis=0)
        if len(torn := pairs[1:, 0][pairs[1:, 0] == pairs[:-1, 0]]):
            raise DataError(
                f"The rows of {name_units(np.asarray(labels[torn]))} lie in several clusters. "
                "Each unit must stay in one."
            )

    @property
    def score_sums(self) -> scipy.sparse.csr_array:
        return scipy.sparse.csr_array((self.data.mass, (self.clusters, np.arange(len(self.data)))))

    def resample(self, laws: FittedLaws, rng: np.random.Generator) -> NewData:
        """Draw whole clusters with replacement."""
        clusters, counted = self.clusters, self._counted
        drawn = np.bincount(rng.choice(counted, len(counted)), minlength=clusters.max() + 1)
        rows = np.flatnonzero(count := self.data.count * drawn[clusters])
        return NewData(self.data.take(rows, count[rows]), rows)

    def dispersion(self, laws: Callable[[], FittedLaws], free: int) -> list[str]:
        return []  # Robust errors allow for it.

    def concerns(self) -> list[str]:
        count = len(self._counted)
        return super().concerns() + [_FEW_CLUSTERS.format(count, _FEW)] * (count < _FEW)

    def remarks(self) -> list[str]:
        return [*super().remarks(), _CLUSTERED.format(len(self._counted))]
