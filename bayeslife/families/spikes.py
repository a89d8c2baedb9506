"""What tells a spike in a likelihood from an estimate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_FEW_FAILURES, _FEW_TIMES, NARROW = 5, 2.5, 0.1
"""A part of a law is a spike if it rests on fewer failures than the first, or on fewer different
times than the second, and is less than the third as wide as the widest part."""


class ExactRows(NamedTuple):
    """The failures whose times are exact. Only on those can a density grow without bound."""

    time: np.ndarray
    count: np.ndarray
    weight: np.ndarray
    """Rows with one time share a weight of 1."""
    bits: np.ndarray
    """Their possible causes, as `cause_bits` gives them."""

    def are_few(self, shares: np.ndarray) -> bool:
        """Whether these shares of the rows are too few to bear a narrow part."""
        return bool(shares @ self.count < _FEW_FAILURES or shares @ self.weight < _FEW_TIMES)


def shrinking(part: str) -> str:
    return f"{part} shrinks onto a few failures"
