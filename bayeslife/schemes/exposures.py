"""Deaths and exposures: in each band of ages, the deaths are a Poisson count."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import chdtrc, gammaincinv

from bayeslife.data.exposures import Exposures
from bayeslife.data.nonparametric import Curve
from bayeslife.laws.univariate import Law
from bayeslife.probability.tails import NEVER
from bayeslife.schemes.laws import DrawingLaw, FittedLaws, NewData, RowLaw, V
from bayeslife.schemes.layout import EXACT, Layout, Table
from bayeslife.schemes.residuals import TESTS
from bayeslife.schemes.row_residuals import CountResiduals, RowResiduals
from bayeslife.schemes.scheme import Scheme, Task
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value, scale

_STIRLING = 1e3
"""The deaths from which two terms of Stirling's series keep more digits than the log factorial."""
_MATERIAL, _NO_CHANCE = 1.5, 1e-3
"""The ratio to Poisson's variance that matters, and the p-value that it must be below."""


_FEWEST = 5.0
"""The expected deaths below which Pearson's statistic is far from χ²."""
_MOST_DEATHS = 1e15
"""A cap on the expected deaths, which a prior's hazard could make overflow."""


def log_deaths(log_hazard: Value, deaths: Value, exposure: Value) -> Value:
    """The Poisson log probability, as a deviance from its peak, since millions would cancel."""
    log_mean = log_hazard + xp.log(exposure)
    miss = log_mean - xp.log(deaths)
    plain = deaths * (xp.log(deaths) - 1) - xp.lgamma(deaths + 1)
    top = xp.where(deaths < _STIRLING, plain, -xp.log(2 * np.pi * deaths) / 2 - 1 / (12 * deaths))
    some = xp.where(miss < np.inf, top + deaths * (miss - xp.expm1(miss)), NEVER)
    return xp.where(deaths > 0, some, -xp.exp(log_mean))


class Banded(Scheme):
    marks, container = ("exposure",), Exposures
    data: Exposures
    cannot: ClassVar[Mapping[Task, str]] = {
        "lives": "{} cannot allow for deaths and exposures. Use plot.rates."
    }
    time_name = start_name = "age"
    has_intervals, curve_has_steps, _needs_schedule = True, False, False
    units_to_simulate, plots = 0.0, ("rates",)

    def tabulate(self, real_line: bool, causes: Sequence[str] = ()) -> tuple[Layout, Table]:
        data, has_count = self.data, bool((self.data.mass != 1).any())
        bands = {"deaths": data.deaths, "time0": data.time, "exposure": data.exposure}
        bands |= {"count": data.mass, "code": np.full(len(data), EXACT)}
        return Layout(1, (EXACT,), (), has_count, self.parts, ("deaths",), ("exposure",)), bands

    @classmethod
    def log_observed(cls, law: RowLaw[V], layout: Layout, row: Mapping[str, V]) -> V:
        return law.apply(log_deaths, law.log_hazard(row["time0"]), row["deaths"], row["exposure"])

    @classmethod
    def draws_need(cls, layout: Layout) -> dict[str, str]:
        return {"time0": "age", "exposure": "exposure"}

    @classmethod
    def draw(cls, law: DrawingLaw[V], layout: Layout, row: Mapping[str, V]) -> V:
        return law.draw_counts(row["exposure"], law.log_hazard(row["time0"]))

    @property
    def timed(self) -> np.ndarray:
        return np.full(len(self.data), False)

    def _expected(self, law: Law) -> np.ndarray:
        """The expected deaths in each band."""
        return np.asarray(scale(self.data.population, law.hazard(self.data.time)))

    def dispersion(self, laws: Callable[[], FittedLaws], free: int) -> list[str]:
        data, expected = self.data, self._expected(laws().of(None))
        rows = (expected >= _FEWEST) & (expected < np.inf)
        pearson = np.sum((data.deaths - expected)[rows] ** 2 / expected[rows])
        df = rows.sum() - free
        if df < 1 or pearson < _MATERIAL * df or chdtrc(df, pearson) > _NO_CHANCE:
            return []
        return [
            f"The deaths scatter around the law with {pearson / df:.3g} times the variance of "
            "Poisson counts. Either it does not fit, as plot.rates would show, or intervals are "
            f"too short, by a factor of about {np.sqrt(pearson / df):.2g}."
        ]

    def new_units(self, laws: FittedLaws, rng: np.random.Generator) -> NewData:
        return NewData(self.follow_up(laws, np.inf, rng))

    def resample(self, laws: FittedLaws, rng: np.random.Generator) -> NewData:
        """Simulate, since the bands are no sample."""
        return self.simulate(laws, rng)

    def some_units(self, most: int, rng: np.random.Generator) -> NewData:
        return NewData(self.data)

    def follow_up(self, laws: FittedLaws, horizon: float, rng: np.random.Generator) -> Exposures:
        deaths = rng.poisson(np.fmin(self._expected(laws.of(None)), _MOST_DEATHS))
        return self.data.with_deaths(deaths.astype(float))

    def curve_estimator(self) -> tuple[str, Callable[..., Curve]]:
        return "life table", _life_table

    def histogram(self) -> tuple[np.ndarray, np.ndarray]:
        curve = self.curve()
        edges = np.append(self.data.earliest(), curve.time)
        return -np.diff(curve.survival, prepend=1.0) / np.diff(edges), edges

    def rates(self, level: float) -> pd.DataFrame:
        """Pool the rows of each band, and give Garwood's exact bounds."""
        data = self.data.counted()
        bands = (
            pd.DataFrame({"deaths": data.deaths, "exposure": data.exposure})
            .groupby(data.time)
            .sum()
        )
        deaths, exposure = bands.T.to_numpy()
        low, high = (1 - level) / 2, (1 + level) / 2
        lower = np.where(deaths > 0, gammaincinv(deaths, low), 0.0)
        counts = {"rate": deaths, "lower": lower, "upper": gammaincinv(deaths + 1, high)}
        return pd.DataFrame(counts, bands.index).div(exposure, axis=0)

    def row_residuals(self, law: Law) -> list[RowResiduals]:
        return [CountResiduals(self.data, self._expected(law))]

    def distances(self, law: Law) -> dict[str, float]:
        """Compare the life table of the deaths that were seen with that of the expected ones."""
        tables = (x.pooled_rates() for x in (self.data, self.data.with_deaths(self._expected(law))))
        seen, fitted = (np.exp(-np.nancumsum(rates * np.diff(edges))) for edges, rates in tables)
        return dict.fromkeys(TESTS, np.nan) | {TESTS[0]: float(np.abs(seen - fitted).max())}


def _life_table(data: Exposures) -> Curve:
    """The survival at the ends of the bands, up to the first age at which nobody was exposed."""
    edges, rates = data.pooled_rates()
    survival = np.exp(-np.cumsum(rates * np.diff(edges)))
    return Curve(edges[1:][known := ~np.isnan(survival)], survival[known])
