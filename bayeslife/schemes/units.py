"""Rows that are stretches of fewer units, which their ``id`` names."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayeslife.schemes.laws import FittedLaws, NewData
from bayeslife.schemes.layout import Layout, Table
from bayeslife.schemes.scheme import Scheme


class ByUnit(Scheme):
    marks = ("id",)
    may_be_split = False

    @property
    def enters_late(self) -> bool:
        return self.data.entry is not None and bool(
            (self.data.entry[self.data.first_rows] > 0).any()
        )

    def points(self) -> tuple[np.ndarray, pd.Index]:
        labels, units = np.unique(np.asarray(self.data.id), return_inverse=True)
        return units, pd.Index(labels.tolist(), name="unit")

    def as_units(self, layout: Layout, table: Table) -> tuple[Layout, Table]:
        """The last row of each unit. Only a late first row truncates."""
        data = self.data
        kept = tuple(end for end in layout.truncation if self.enters_late or end != "after")
        order = np.lexsort([data.last_rows, units := self.points()[0]])
        last = order[np.append(np.diff(units[order]) > 0, True)]
        return layout._replace(truncation=kept), {name: x[last] for name, x in table.items()}

    @property
    def score_sums(self) -> scipy.sparse.csr_array | None:
        if (by_row := super().score_sums) is None:
            return None
        return scipy.sparse.csr_array(
            (by_row.diagonal(), (self.points()[0], np.arange(len(self.data))))
        )

    def distances(self, law: Any) -> dict[str, float]:
        """The distances, of which those that grow with the sample count units and not rows."""
        share = self.data.units / self.data.count.sum()
        found = super().distances(law)
        return {name: x if name.startswith("ks") else x * share for name, x in found.items()}

    def resample(self, laws: FittedLaws, rng: np.random.Generator) -> NewData:
        """Draw whole units with replacement."""
        data, (units, labels) = self.data, self.points()
        sizes = np.bincount(units, data.count * data.first_rows, len(labels))
        count = rng.multinomial(data.units, sizes / data.units)[units] * (data.count > 0)
        rows = np.flatnonzero(count)
        return NewData(data.take(rows, count[rows].astype(float)), rows)
