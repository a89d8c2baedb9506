"""The check that every answer passes on its way out. What fails it is never returned in silence."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

_LISTED = 3
_ROUNDING = 1e-9
"""A bound on its estimate's wrong side by less than this share is only rounded."""
_UNDEFINED = (
    "{} has no value, so it is NaN. A difference or a ratio of infinite values has none, nor has "
    "0 / 0, as at time 0, nor a quantity among survivors where none is left. Ask at another time, "
    "or for a quantity that is always finite, such as 'rmst'."
)
_UNBOUNDED = "For {}, no bound could be found, so it is NaN."
SHORT = (
    "For {}, the search for a likelihood-ratio bound stopped short of the cutoff, so the interval "
    "may be too narrow. Compare it with the posterior's, from bayeslife.sample."
)
_OUTSIDE = (
    "For {}, the estimate lies outside its own interval, because the draws are few or skewed. "
    "Rely on the interval."
)


def listed(labels: pd.Index, chosen: np.ndarray) -> str:
    """Some rows of an answer, in words."""
    names = ", ".join(str(name) for name in labels.names if name not in (None, "quantity"))
    names = "row" if isinstance(labels, pd.RangeIndex) else names
    own = labels[chosen].tolist()
    more = f" and {len(own) - _LISTED} more" if len(own) > _LISTED else ""
    return f"{names} {', '.join(map(repr, own[:_LISTED]))}{more}".strip()


def checked(
    labels: pd.Index, rows: np.ndarray, shares: np.ndarray, told: Sequence[str] = ()
) -> tuple[np.ndarray, list[str]]:
    """Estimates with their bounds below them, put right where they can be; and all the concerns.

    ``shares`` has the probability below each bound. ``told`` is what their maker had to say, which
    is taken as the reason for any bound that is missing.
    """
    estimate, bounds, concerns = rows[0], rows[1:], list(told)
    if (undefined := np.isnan(estimate)).any():
        concerns.append(_UNDEFINED.format(f"The answer for {listed(labels, undefined)}"))
    bounds = np.where(undefined, np.nan, bounds)
    if (missing := np.isnan(bounds).any(axis=0) & ~undefined).any() and not told:
        concerns.append(_UNBOUNDED.format(listed(labels, missing)))
    sides = np.sign(shares - 0.5)[:, None]
    with np.errstate(invalid="ignore"):
        wrong = sides * (estimate - bounds) > 0
        rounded = wrong & np.isclose(bounds, estimate, _ROUNDING, 0)
    if (outside := (wrong & ~rounded).any(axis=0)).any():
        concerns.append(_OUTSIDE.format(listed(labels, outside)))
    return np.vstack([estimate, np.where(rounded, estimate, bounds)]), concerns
