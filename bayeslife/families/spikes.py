"""What tells a spike in a likelihood from an estimate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

FEW_TIMES, NARROW = 5, 0.1
"""A part of a law is a spike if it rests on fewer different failure times than the first, and is
less than the second as wide as the widest part."""


class ExactRows(NamedTuple):
    """The failures whose times are exact. Only on those can a density grow without bound."""

    time: np.ndarray
    weight: np.ndarray
    """Rows with one time share a weight of 1."""
    bits: np.ndarray
    """Their possible causes, as `cause_bits` gives them."""


def shrinking(part: str) -> str:
    return f"{part} shrinks onto fewer than {FEW_TIMES} failure times"
