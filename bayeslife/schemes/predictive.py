"""New outcomes for the data's own units under many laws at once, for predictive checks."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, cast

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.data.regions import Region
from bayeslife.errors import DataError
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.schemes.laws import DrawingLaw, FittedLaws
from bayeslife.schemes.layout import Layout
from bayeslife.schemes.registry import scheme_of
from bayeslife.schemes.sampling import censored_at, censoring_times, failure_times
from bayeslife.symbolic.expression import Value

_NOT_RIGHT_CENSORED = (
    "Draws can be censored only as right-censored times are, and these data have intervals. Leave "
    "out censored=, or use plot.posterior_predictive."
)


class _Drawing(NamedTuple):
    """What a scheme's `draw` asks of a `DrawingLaw`, on NumPy."""

    law: Law
    data: Observations
    rng: np.random.Generator

    def draw_times(self, layout: Layout, row: Mapping[str, np.ndarray]) -> np.ndarray:
        return failure_times(self.law, self.data, self.rng)

    def draw_counts(self, exposure: np.ndarray, log_rate: np.ndarray | float) -> np.ndarray:
        return self.rng.poisson(exposure * np.exp(log_rate)).astype(float)

    def log_survival(self, time: np.ndarray) -> np.ndarray:
        return self.law.logsf(time)

    def log_hazard(self, time: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.log(self.law.hazard(time))

    def apply(self, formula: Callable[..., Value], *values: np.ndarray) -> np.ndarray:
        return np.asarray(formula(*values))


def _repeated(data: Observations, times: int) -> Observations:
    """The rows, as often as there are draws. Their causes are not drawn."""
    return data.take(np.tile(np.arange(len(data)), times)).with_causes(None)


def new_outcomes(
    data: Observations, laws: Law | PairLaw, draws: int, censored: bool, rng: np.random.Generator
) -> np.ndarray:
    """What each of the scheme's `points` shows, by draw: a time, a pair or a number of events.

    The parameters of ``laws`` run over the draws and then the rows, whose counts are not used.
    """
    scheme, real_line = scheme_of(data), laws.family.real_line
    params = {n: np.broadcast_to(x, (draws, len(data))).ravel() for n, x in laws.params.items()}
    law, rows = laws.family(**params), _repeated(data, draws)
    counts_events = bool(scheme.as_units(*scheme.tabulate(real_line))[0].response)
    censored = censored and not counts_events
    if censored and data.dimension == 1 and scheme.has_intervals:
        raise DataError(_NOT_RIGHT_CENSORED)
    if censored and data.dimension == 2:  # Their scheme knows of shared ends and of rounding.
        recorded = scheme_of(rows).new_units(FittedLaws(lambda _: law, None, real_line), rng).data
        return recorded.time.reshape(draws, *data.time.shape)
    drawing = cast(DrawingLaw, _Drawing(cast(Law, law), rows, rng))
    drawn = scheme.draw(drawing, *scheme_of(rows).tabulate(real_line))
    drawn = drawn.reshape(draws, *data.time.shape)
    if data.id is not None:
        drawn, data = _by_unit(data, drawn, counts_events)
    if not censored:
        return drawn
    units = _repeated(data, draws)
    return censored_at(units, drawn.ravel(), censoring_times(units, rng)).time.reshape(drawn.shape)


def _by_unit(
    data: Observations, drawn: np.ndarray, counts_events: bool
) -> tuple[np.ndarray, Observations]:
    """Each unit's outcome from those of its rows, and a row that spans each unit's whole watch."""
    units, last = scheme_of(data).points()[0], data.last_rows
    order = np.lexsort([last, units])
    starts = np.flatnonzero(np.diff(units[order], prepend=-1))
    if counts_events:
        return np.add.reduceat(drawn[:, order], starts, axis=1), data
    # A unit fails in the first of its rows that it does not outlive; the last has no end.
    failures = np.where(last | (drawn <= data.time), drawn, np.inf)
    whole = data.take(order[np.append(starts[1:], len(order)) - 1])
    if seen := data.truncation:
        seen = Region(*(np.minimum.reduceat(end[order], starts) for end in seen))
    whole = whole.with_times(whole.time, whole.event, seen)
    return np.minimum.reduceat(failures[:, order], starts, axis=1), whole
