"""The times at which a user asks for a curve."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayeslife.errors import as_floats
from bayeslife.plots import curves


def grid_for(subjects: curves.Subjects, times: ArrayLike | None, ax: Axes) -> np.ndarray:
    """The usual grid, or one up to a last time, or the given times. The axis then ends there."""
    usual = curves.time_grid(subjects)
    if times is None:
        return usual
    grid, start = np.unique(as_floats(times, "times=")), curves.grid_start(usual)
    if not (grid.size and np.isfinite(grid).all()):
        raise ValueError("times= must be a last time, or an array of times, and all finite.")
    if grid.size > 1:
        ax.set_xlim(grid[0], grid[-1])
        return grid
    if (last := grid[0]) <= start:
        raise ValueError(f"The curve starts at {start:.4g}, so its last time cannot be {last:g}.")
    ax.set_xlim(start, last)
    even = np.linspace(start, last, len(usual) + 1)[1:]
    # However far the curve runs on, it keeps its detail where the data are.
    return even if last <= usual[-1] else np.append(usual, even[even > usual[-1]])
