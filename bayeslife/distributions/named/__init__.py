"""The PyMC classes that have names of their own."""

from bayeslife.distributions.named.fatigue import (
    BirnbaumSaunders,
    GammaNormal,
    SkewLaplace,
    SkewLaplaceBS,
    SkewNormalBS,
    SkewNormalTBS,
)
from bayeslife.distributions.named.gld import GLDFMKL, GLDRS
from bayeslife.distributions.named.lifetimes import (
    GE2,
    GGPS,
    GenExponential,
    GenGompertz,
    Gompertz,
    LogLogistic,
    Weibull,
)
from bayeslife.distributions.named.pairs import (
    BGE,
    BGE2,
    BGG,
    BGGPS,
    MarshallOlkinExponential,
    MarshallOlkinWeibull,
)
from bayeslife.distributions.named.standard import (
    Gamma,
    GenGamma,
    Makeham,
    PiecewiseExponential,
    Spline,
)

__all__ = [
    "BGE",
    "BGE2",
    "BGG",
    "BGGPS",
    "GE2",
    "GGPS",
    "GLDFMKL",
    "GLDRS",
    "BirnbaumSaunders",
    "Gamma",
    "GammaNormal",
    "GenExponential",
    "GenGamma",
    "GenGompertz",
    "Gompertz",
    "LogLogistic",
    "Makeham",
    "MarshallOlkinExponential",
    "MarshallOlkinWeibull",
    "PiecewiseExponential",
    "SkewLaplace",
    "SkewLaplaceBS",
    "SkewNormalBS",
    "SkewNormalTBS",
    "Spline",
    "Weibull",
]
