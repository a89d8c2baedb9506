"""The PyMC classes. Each takes its family's parameters, by name or in order."""

from __future__ import annotations

import copyreg
import re
from functools import cache
from inspect import signature
from typing import Any

import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous, DistributionMeta

from bayeslife.distributions.variable import LifetimeRV
from bayeslife.errors import unknown
from bayeslife.families import catalogue
from bayeslife.families.base import Family

_PYMC_KEYWORDS = ("shape", "size", "rng", "return_next_rng", "initval", "dims")


class LifetimeDistribution(Continuous):
    """A family as a PyMC distribution."""

    family: Any

    def __init_subclass__(cls) -> None:
        cls.rv_op = LifetimeRV.build  # PyMC's metaclass resets it in every subclass.

    @classmethod
    def choose(cls, *args: Any, **options: Any) -> Family:
        """The family, for classes that stand for several."""
        return catalogue.family(cls.family)

    @classmethod
    def dist(cls, *args: Any, **kwargs: Any) -> Any:
        options = {
            name: kwargs.pop(name) for name in signature(cls.choose).parameters if name in kwargs
        }
        shaping = {name: kwargs.pop(name) for name in _PYMC_KEYWORDS if name in kwargs}
        family = cls.choose(**options)
        if len(args) > len(family.names) or kwargs.keys() & set(family.names[: len(args)]):
            raise TypeError(f"{cls.__name__} takes each of {', '.join(family.names)} once.")
        params = family.complete(dict(zip(family.names, args, strict=False)) | kwargs)
        tensors = [pt.as_tensor(value).astype("float64") for value in params.values()]
        return super().dist(tensors, family=family, **shaping)


class Gompertz(LifetimeDistribution):
    """Hazard ``lam * exp(gamma * t)`` on t > 0, with ``lam > 0`` and any ``gamma``.

    For ``gamma < 0`` the share ``exp(lam / gamma)`` never fails, and is drawn as infinite.
    """

    family = "gompertz"


class GenExponential(LifetimeDistribution):
    """CDF ``(1 - exp(-lam * t)) ** alpha`` on t > 0, with ``alpha, lam > 0``."""

    family = "gen-exponential"


class GenGompertz(LifetimeDistribution):
    """The Gompertz CDF to the power ``alpha``, with ``alpha, lam > 0`` and ``gamma >= 0``."""

    family = "gen-gompertz"


class GE2(LifetimeDistribution):
    """CDF ``G / (theta - (theta - 1) G)`` over `GenExponential`, with ``alpha, lam, theta > 0``."""

    family = "ge2"


class _OverSeries(LifetimeDistribution):
    @classmethod
    def choose(cls, series: str | None = None, k: int | None = None) -> Family:
        if series is None:
            raise TypeError(f"{cls.__name__} needs series=, such as 'poisson'.")
        return catalogue.family(f"{cls.family}-{series}", k=k)


class GGPS(_OverSeries):
    """The maximum of N `GenGompertz` lifetimes: ``alpha, lam, gamma, theta``.

    N follows ``series``: geometric, poisson, logarithmic, or (with ``k``) binomial or
    negative-binomial.
    """

    family = "gen-gompertz"


class BGE(LifetimeDistribution):
    """Pairs of `GenExponential` maxima with a common shock: ``alpha1, alpha2, alpha3, lam``.

    Values have a last axis of length 2. The chance of a tie is ``alpha3``'s share of the alphas.
    """

    family = "bge"


class BGE2(LifetimeDistribution):
    """A geometric number of `BGE` pairs: ``alpha1, alpha2, alpha3, lam, theta``.

    ``kind`` is ``"max"`` (``theta >= 1``) or ``"min"`` (``theta <= 1``).
    """

    @classmethod
    def choose(cls, kind: str = "max") -> Family:
        if kind not in ("max", "min"):
            raise ValueError(unknown("kind", kind, ["max", "min"]))
        return catalogue.family("bge2" if kind == "max" else "bge2-min")


class BGG(LifetimeDistribution):
    """Pairs of `GenGompertz` maxima with a common shock: ``alpha1, alpha2, alpha3, lam, gamma``."""

    family = "bgg"


class BGGPS(_OverSeries):
    """The maximum of N `BGG` pairs, which adds ``theta``; ``series`` and ``k`` as in `GGPS`."""

    family = "bgg"


class MarshallOlkinExponential(LifetimeDistribution):
    """Pairs ended by shocks at rates ``lam1``, ``lam2`` and, to both members, ``lam3 >= 0``."""

    family = "marshall-olkin-exponential"


class MarshallOlkinWeibull(LifetimeDistribution):
    """As the exponential case, but shock ``i`` has survival ``exp(-lam_i * t ** alpha)``."""

    family = "marshall-olkin-weibull"


class BirnbaumSaunders(LifetimeDistribution):
    """``(sqrt(t / beta) - sqrt(beta / t)) / alpha`` is standard normal; ``alpha, beta > 0``."""

    family = "birnbaum-saunders"


class SkewLaplaceBS(LifetimeDistribution):
    """`BirnbaumSaunders` over the `SkewLaplace` kernel: ``alpha, beta > 0`` and any ``lam``."""

    family = "bs-skew-laplace"


class SkewNormalBS(LifetimeDistribution):
    """`BirnbaumSaunders` over the kernel ``2 φ(z) Φ(lam z)``: ``alpha, beta, lam``."""

    family = "bs-skew-normal"


class SkewNormalTBS(LifetimeDistribution):
    """`BirnbaumSaunders` over the kernel ``2 φ(z) T_nu(lam z)``: ``alpha, beta, lam, nu``."""

    family = "bs-skew-normal-t"


class SkewLaplace(LifetimeDistribution):
    """``mu + sigma Z`` on the real line; Z has density ``exp(lam z - tau |z|) / (2 tau)``.

    Here ``tau = sqrt(1 + lam²)``.
    """

    family = "skew-laplace"


class GammaNormal(LifetimeDistribution):
    """``-log(1 - Φ((x - mu) / sigma))`` is gamma with shape ``alpha`` and scale ``beta``."""

    family = "gamma-normal"


class GLDRS(LifetimeDistribution):
    """Quantile function ``lam1 + (u ** lam3 - (1 - u) ** lam4) / lam2``, wherever that rises."""

    family = "gld-rs"


class GLDFMKL(LifetimeDistribution):
    """Quantile function ``lam1 + ((u ** lam3 - 1) / lam3 - ((1 - u) ** lam4 - 1) / lam4) / lam2``.

    Any shapes are valid, with ``lam2 > 0``.
    """

    family = "gld-fmkl"


class _MadeOnDemand(DistributionMeta):
    """The type of classes that `distribution` makes; they pickle as the call that made them."""


@cache
def _class_of(family: Family) -> Any:
    for named in LifetimeDistribution.__subclasses__():
        if (
            not named.__name__.startswith("_")
            and vars(named).get("family") == family.name == family.label
        ):
            return named
    title = "".join(word.capitalize() for word in re.split(r"\W|_", family.name))
    body = {"family": family, "__doc__": f"The {family.name} family: {', '.join(family.names)}."}
    return _MadeOnDemand(title, (LifetimeDistribution,), body)


def distribution(family: catalogue.FamilyLike) -> Any:
    """The PyMC class of any family."""
    return _class_of(catalogue.family(family))


copyreg.pickle(_MadeOnDemand, lambda made: (distribution, (made.family,)))
