"""The base of the PyMC classes."""

from __future__ import annotations

from functools import partial
from inspect import Parameter, Signature, signature
from typing import Any

from pymc.distributions.distribution import Continuous
from pymc.distributions.shape_utils import convert_shape
from pymc.pytensorf import rvs_in_graph
from pytensor.tensor import TensorLike, TensorVariable

from bayeslife.distributions import unobserved  # noqa: F401  It gives PyMC the transforms.
from bayeslife.distributions.formula_op import as_tensor
from bayeslife.distributions.named_dims import aligned, is_named, registered_with_names, with_names
from bayeslife.distributions.parts import value_of
from bayeslife.distributions.variable import LifetimeRV, check_members
from bayeslife.families import catalogue
from bayeslife.families.catalogue import FamilyLike
from bayeslife.families.family import Family
from bayeslife.laws.law import complete

_PYMC_KEYWORDS = ("shape", "size", "rng", "return_next_rng", "initval", "dims")


class LifetimeDistribution(Continuous):
    """A family as a PyMC distribution. Each subclass has a ``dist`` that names its parameters."""

    family: FamilyLike

    def __init_subclass__(cls) -> None:
        cls.rv_op = LifetimeRV.build  # PyMC's metaclass resets it in every subclass.
        if "family" in vars(cls) and "dist" not in vars(cls):

            def dist(cls: type[LifetimeDistribution], /, *args: Any, **kwargs: Any) -> Any:
                return cls._dist(args, kwargs)

            dist.__doc__, dist.__qualname__ = cls.__doc__, f"{cls.__qualname__}.dist"
            vars(dist)["__signature__"] = cls._signature()
            setattr(cls, "dist", classmethod(dist))  # noqa: B010

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> TensorVariable:
        if not any(map(is_named, (*args, *kwargs.values()))):
            return super().__new__(cls, name, *args, **kwargs)
        return registered_with_names(partial(super().__new__, cls, name), args, kwargs)

    @classmethod
    def choose(cls) -> Family:
        """The family; a class that stands for several takes options."""
        return catalogue.family(cls.family)

    @classmethod
    def _names(cls) -> tuple[str, ...]:
        return cls.choose().names

    @classmethod
    def _signature(cls) -> Signature:
        named = (Parameter(n, Parameter.POSITIONAL_OR_KEYWORD) for n in ("cls", *cls._names()))
        options = (
            Parameter(option.name, Parameter.KEYWORD_ONLY, default=option.default)
            for option in signature(cls.choose).parameters.values()
        )
        return Signature([*named, *options, Parameter("kwargs", Parameter.VAR_KEYWORD)])

    @classmethod
    def _dist(cls, args: tuple[TensorLike, ...], kwargs: dict[str, Any]) -> TensorVariable:
        options = {
            name: kwargs.pop(name) for name in signature(cls.choose).parameters if name in kwargs
        }
        family = cls.choose(**options)
        keywords = (name for name in _PYMC_KEYWORDS if name in kwargs and name not in family.names)
        shaping = {name: kwargs.pop(name) for name in keywords}
        if len(args) > len(family.names) or kwargs.keys() & set(family.names[: len(args)]):
            raise TypeError(f"{cls.__name__} takes each of {', '.join(family.names)} once.")
        params = complete(family, dict(zip(family.names, args, strict=False)) | kwargs)
        if family.dimension == 2 and (shape := convert_shape(shaping.get("shape"))) is not None:
            last = as_tensor(shape[-1] if len(tuple(shape)) else 0)
            check_members(None if rvs_in_graph([last]) else int(value_of(last)))
        values, dims = aligned(list(params.values()))
        dist = super().dist(values, family=family, title=cls.__name__, **shaping)
        return with_names(dist, dims) if dims is not None and "size" not in shaping else dist


class OverSeries(LifetimeDistribution):
    """One class for a family's compounds over every series."""

    @classmethod
    def choose(cls, series: str | None = None, k: int | None = None) -> Family:
        if series is None:
            raise TypeError(f"{cls.__name__} needs series=, such as 'poisson'.")
        return catalogue.family(f"{cls.family}-{series}", k=k)

    @classmethod
    def _names(cls) -> tuple[str, ...]:
        return cls.choose("poisson").names


class WithPoints(LifetimeDistribution):
    """One class for a family at any cuts or knots, which decide how many parameters it has."""

    @classmethod
    def _signature(cls) -> Signature:
        first, *rest = super()._signature().parameters.values()
        return Signature([first, Parameter("params", Parameter.VAR_POSITIONAL), *rest])

    @classmethod
    def _names(cls) -> tuple[str, ...]:
        return ()
