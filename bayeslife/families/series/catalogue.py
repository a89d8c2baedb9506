"""The series by name."""

from __future__ import annotations

from bayeslife.errors import unknown
from bayeslife.families.options import Option, split_options
from bayeslife.families.series.binomial import Binomial, NegativeBinomial
from bayeslife.families.series.geometric import (
    Geometric,
    GeometricByChance,
    GeometricByMean,
    GeometricExtreme,
)
from bayeslife.families.series.logarithmic import Logarithmic
from bayeslife.families.series.poisson import Poisson
from bayeslife.families.series.series import Series

SERIES: dict[str, type[Series]] = {
    series.name: series for series in (Geometric, Poisson, Logarithmic, Binomial, NegativeBinomial)
}
RESCALED: dict[str, Series] = {
    series.name: series() for series in (GeometricByMean, GeometricByChance, GeometricExtreme)
}
"""The geometric series under other parameters, which only the named families use."""


def find_series(name: str | Series, k: float | None = None) -> Series:
    if isinstance(name, Series):
        return name
    name, given = split_options(name, {"k": k})
    options = {option: Option(option).read(value, name) for option, value in given.items()}
    if name not in SERIES:
        raise ValueError(unknown("series", name, SERIES))
    build = SERIES[name]
    if options and not build.options:
        raise ValueError(f"The {name} series takes no k.")
    whole = all(isinstance(value, int) and value >= 1 for value in options.values())
    if not whole or list(options) != [option.name for option in build.options]:
        raise ValueError(f"The {name} series needs a whole k of at least 1, as in '{name}:k=10'.")
    return build(**options)
