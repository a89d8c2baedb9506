"""The families by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from inspect import signature
from typing import Literal, NamedTuple, overload

from bayeslife.errors import unknown
from bayeslife.families.baselines.exponential import Exponential
from bayeslife.families.baselines.gamma import Gamma
from bayeslife.families.baselines.gen_gamma import GenGamma
from bayeslife.families.baselines.gompertz import Gompertz
from bayeslife.families.baselines.loglogistic import LogLogistic
from bayeslife.families.baselines.lognormal import LogNormal
from bayeslife.families.baselines.makeham import Makeham
from bayeslife.families.baselines.piecewise import PiecewiseExponential
from bayeslife.families.baselines.spline import Spline
from bayeslife.families.baselines.weibull import Weibull
from bayeslife.families.bivariate import Bivariate
from bayeslife.families.combinators.compound import Compound, CompoundPair, compounded
from bayeslife.families.combinators.power import Powered
from bayeslife.families.combinators.shock import CommonShock
from bayeslife.families.family import Family, captured, labelled
from bayeslife.families.fatigue.birnbaum_saunders import BirnbaumSaunders
from bayeslife.families.fatigue.gamma_normal import StandardGammaNormal
from bayeslife.families.fatigue.location_scale import LocationScale
from bayeslife.families.fatigue.skew_laplace import StandardSkewLaplace
from bayeslife.families.fatigue.skew_normal import StandardSkewNormal, StandardSkewNormalT
from bayeslife.families.fatigue.standard_law import StandardNormal
from bayeslife.families.gld.fmkl import FMKL
from bayeslife.families.gld.rs import RS
from bayeslife.families.names import split_call
from bayeslife.families.options import Option, OptionValue, spell_options, split_options
from bayeslife.families.series.catalogue import SERIES, find_series
from bayeslife.families.series.geometric import GeometricByChance, GeometricByMean, GeometricExtreme
from bayeslife.families.series.series import Series
from bayeslife.families.univariate import Univariate

UnivariateName = Literal[
    "exponential", "weibull", "loglogistic", "lognormal", "gompertz", "gen-exponential",
    "gen-gompertz", "ge2", "gen-gompertz-geometric", "gen-gompertz-poisson",
    "gen-gompertz-logarithmic", "gen-gompertz-binomial", "gen-gompertz-negative-binomial",
    "birnbaum-saunders", "bs-skew-laplace", "bs-skew-normal", "bs-skew-normal-t", "skew-laplace",
    "gamma-normal", "gld-rs", "gld-fmkl", "gamma", "gen-gamma", "makeham", "piecewise-exponential",
    "spline",
]  # fmt: skip
PairName = Literal[
    "bge", "bge2", "bge2-min", "bgg", "bgg-geometric", "bgg-poisson", "bgg-logarithmic",
    "bgg-binomial", "bgg-negative-binomial", "marshall-olkin-exponential", "marshall-olkin-weibull",
]  # fmt: skip
UnivariateLike = UnivariateName | Univariate | type[Univariate]
PairLike = PairName | Bivariate
FamilyLike = Family | type[Family] | str


class Entry(NamedTuple):
    build: Callable[..., Family]
    options: tuple[Option, ...] = ()


def _over_each_series(base: str) -> dict[str, Entry]:
    def entry(series: type[Series]) -> Entry:
        # Every series is offered k, so that one which takes none can say so.
        return Entry(
            lambda k=None: compounded(family(base), find_series(series.name, k)),
            series.options or (Option("k"),),
        )

    return {f"{base}-{name}": entry(series) for name, series in SERIES.items()}


CATALOGUE: dict[str, Entry] = {
    "exponential": Entry(Exponential),
    "weibull": Entry(Weibull),
    "loglogistic": Entry(LogLogistic),
    "lognormal": Entry(LogNormal),
    "gamma": Entry(Gamma),
    "gen-gamma": Entry(GenGamma),
    "gompertz": Entry(Gompertz),
    "makeham": Entry(Makeham),
    "piecewise-exponential": Entry(
        PiecewiseExponential, (Option("cuts", kind="numbers"), Option("k"))
    ),
    "spline": Entry(
        Spline, (Option("k"), Option("knots", kind="numbers"), Option("scale", kind="word"))
    ),
    "gen-exponential": Entry(lambda: Powered(family("exponential"))),
    "gen-gompertz": Entry(lambda: Powered(Gompertz().proper())),
    "ge2": Entry(lambda: Compound(family("gen-exponential"), GeometricExtreme())),
    **_over_each_series("gen-gompertz"),
    "bge": Entry(lambda: CommonShock(family("exponential"))),
    "bge2": Entry(lambda: CompoundPair(family("bge"), GeometricByMean())),
    "bge2-min": Entry(lambda: CompoundPair(family("bge"), GeometricByChance(), "min")),
    "bgg": Entry(lambda: CommonShock(Gompertz().under_shocks("max"))),
    **_over_each_series("bgg"),
    "marshall-olkin-exponential": Entry(lambda: CommonShock(family("exponential"), "min")),
    "marshall-olkin-weibull": Entry(lambda: CommonShock(Weibull().under_shocks("min"), "min")),
    "birnbaum-saunders": Entry(lambda: BirnbaumSaunders(StandardNormal())),
    "bs-skew-laplace": Entry(lambda: BirnbaumSaunders(StandardSkewLaplace())),
    "bs-skew-normal": Entry(lambda: BirnbaumSaunders(StandardSkewNormal())),
    "bs-skew-normal-t": Entry(lambda: BirnbaumSaunders(StandardSkewNormalT())),
    "skew-laplace": Entry(lambda: LocationScale(StandardSkewLaplace())),
    "gamma-normal": Entry(lambda: LocationScale(StandardGammaNormal(), shapes_first=True)),
    "gld-rs": Entry(RS, (Option("max_shape"), Option("region"))),
    "gld-fmkl": Entry(FMKL, (Option("max_shape"),)),
}


BLOCKS: dict[str, Callable[..., Family]] = {}
"""The function that builds each composition from its arguments' text; set by `composition`."""

FOR_LIFETIMES = [
    "exponential", "weibull", "lognormal", "loglogistic", "gamma", "gompertz", "gen-exponential",
    "gen-gompertz", "ge2", "birnbaum-saunders", "bs-skew-laplace", "gen-gamma", "makeham",
    "piecewise-exponential", "spline",
]  # fmt: skip
FOR_REAL_LINE = ["gld-fmkl", "gld-rs", "skew-laplace", "gamma-normal"]
FOR_PAIRS = [
    "bge", "bge2", "bgg", "bgg-poisson", "marshall-olkin-exponential", "marshall-olkin-weibull",
]  # fmt: skip
"""The families that are compared unless users choose."""
FOR_CAUSES = ["exponential", "weibull", "lognormal", "loglogistic", "gamma", "gompertz"]
FOR_TIES = ["marshall-olkin-exponential", "marshall-olkin-weibull", "bge"]
"""The usual families of competing risks, and of two that can strike at once."""
FOR_REPAIRS = ["exponential", "weibull", "gompertz", "makeham", "loglogistic"]
"""The usual rates of repairs: constant, a power law, log-linear, and two that level off."""
FOR_MARGINS = ["weibull", "gompertz"]
"""The usual margins of a copula. The second is for pairs that enter late, as people do."""


@overload
def family(name: UnivariateLike, **options: OptionValue) -> Univariate: ...
@overload
def family(name: PairLike, **options: OptionValue) -> Bivariate: ...
@overload
def family(name: FamilyLike, **options: OptionValue) -> Family: ...
def family(name: FamilyLike, **options: OptionValue) -> Family:
    """The family with this name.

    Parameters
    ----------
    name
        A name in the catalogue, perhaps with options after a colon, as in ``"bgg-binomial:k=10"``;
        or a composition as results print it, such as ``"cured(weibull)"``.
        A family, or its class, passes through.
    **options
        The same options, as keywords.

    Returns
    -------
    Univariate or Bivariate
        Call it with parameter values to get a law.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.family("bgg-binomial", k=10)
    <family bgg-binomial:k=10: alpha1, alpha2, alpha3, lam, gamma, theta>
    >>> law = bl.family("weibull")(alpha=2, beta=10)
    >>> round(float(law.sf(5)), 4)
    0.7788
    """
    if isinstance(name, type) and issubclass(name, Family):
        return captured(name(**options))
    if isinstance(name, Family) and not options:
        return captured(name)
    if not isinstance(name, str):
        raise TypeError(f"Expected a family, or a family's name and options; got {name!r}.")
    if call := split_call(name):
        return _composed(*call, options)
    name, given = split_options(name, options)
    if name not in CATALOGUE:
        raise ValueError(unknown("family", name, CATALOGUE))
    entry = CATALOGUE[name]
    accepted = {option.name: option for option in entry.options}
    for option in given:
        if option not in accepted:
            raise ValueError(unknown(f"option of {name}", option, accepted or ["(it has none)"]))
    settings = {option: accepted[option].read(value, name) for option, value in given.items()}
    return labelled(entry.build(**settings), spell_options(name, settings))


def _composed(block: str, arguments: list[str], options: Mapping[str, OptionValue]) -> Family:
    if block not in BLOCKS:
        raise ValueError(unknown("composition", block, BLOCKS))
    if options:
        raise ValueError(f"{block} takes no options. Write them after a name, as in 'spline:k=2'.")
    try:
        signature(BLOCKS[block]).bind(*arguments)
    except TypeError:
        raise ValueError(f"{block} does not take the arguments ({', '.join(arguments)}).") from None
    return BLOCKS[block](*arguments)
