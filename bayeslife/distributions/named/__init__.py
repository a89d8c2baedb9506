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
    "GammaNormal",
    "GenExponential",
    "GenGompertz",
    "Gompertz",
    "LogLogistic",
    "MarshallOlkinExponential",
    "MarshallOlkinWeibull",
    "SkewLaplace",
    "SkewLaplaceBS",
    "SkewNormalBS",
    "SkewNormalTBS",
    "Weibull",
]
