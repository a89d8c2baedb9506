"""A term of the log posterior, and what it may ask of the back end that renders it.

The sampler's point is rendered as a PyTensor graph by `log_posterior.py`, and as native code by
`compiled_posterior.py`. `models.py` renders the model that users read.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from pytensor.tensor import TensorLike, TensorVariable

from bayeslife.bayes.problem import BayesianProblem
from bayeslife.families.declarations import Params
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.program import Program
from bayeslife.symbolic.recording import Recordable


class Point(Protocol):
    """The sampler's point. Its values are tensors, or those of a recorded formula."""

    constants: list[Any]
    inputs: list[Any]
    """The arguments of `place`: the constants, and each parameter's coordinate or fixed value."""
    log_jacobian: Any
    """The log Jacobian of every change of variables besides `place`."""

    def run(self, program: Program, *values: Any) -> Any: ...

    def steps(self, target: str) -> tuple[Any, Mapping[str, Any]]:
        """The prior deviation of a target's whitened coefficients, and those by name."""

    def log_likelihood(self) -> Any: ...

    @property
    def mean_effects(self) -> Mapping[str, Any]:
        """The part of each target's shift that is due to sampled effects of groups."""

    def reported(self, name: str) -> Any:
        """A sampled quantity, as users read it."""

    def group_unit(self, name: str) -> Any:
        """The unit of the effects whose spread has this name."""


class GraphPoint(Point, Protocol):
    """A point in a PyTensor graph, which can hold arrays and PyMC's own densities."""

    own_priors: Mapping[str, TensorVariable]

    def log_effects(self, name: str) -> TensorVariable:
        """The log prior of the group term that has these effects, in the sampler's coordinates."""

    def log_selection(self) -> TensorVariable: ...


class Readable(Protocol):
    """The model that users read, while it is built."""

    bayesian: BayesianProblem

    def variable(self, name: str) -> TensorVariable:
        """A sampled or fixed quantity. It is made on demand, after those that its prior needs."""

    def unit(self, target: str) -> TensorLike: ...

    def run(self, formula: Recordable, name: str) -> list[TensorVariable]:
        """The outputs of a formula of the data's summary, the shifts and the centred parameters."""


@dataclass(frozen=True)
class Term(ABC):
    """A summand of the log posterior. It holds no data, so its code serves any like data set."""

    names: tuple[str, ...]
    """The sampled quantities whose prior this term is."""

    @abstractmethod
    def log_density(self, at: Any) -> Any:
        """This term's part in the sampler's log density, up to a constant."""

    def variable(self, model: Readable, name: str) -> TensorVariable:
        """Register one of this term's quantities in the readable model."""
        raise NotImplementedError

    def describe(self, bayesian: BayesianProblem) -> dict[str, str]:
        """Each of this term's priors in words."""
        return {}

    def at_draws(self, bayesian: BayesianProblem, centred: Params) -> dict[str, Value]:
        """Each prior's log density at the draws. A default prior's is that of its standard score,
        which no unit or covariate's zero changes.
        """
        return {}


class Jacobian(Term):
    def log_density(self, at: Point) -> Any:
        return at.log_jacobian


class Rows(Term):
    """The observations, whose formula is their scheme's in every back end."""

    def log_density(self, at: Point) -> Any:
        return at.log_likelihood()
