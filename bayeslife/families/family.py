"""What every family has in common, and what one may declare of itself.

Generic code asks the family, and never tests its type or its parameters' names.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import reduce
from operator import and_
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data.observations import Observations
from bayeslife.errors import unknown
from bayeslife.families import custom
from bayeslife.families.anchors import SUMMARY_SIZE, Anchor, DataSummary
from bayeslife.families.constraints import Constraint
from bayeslife.families.cover import Cover
from bayeslife.families.parameters import Parameter, times_exp
from bayeslife.families.series.series import Series
from bayeslife.families.spikes import ExactRows
from bayeslife.families.submodels import Embedding
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.probability.spans import Span
from bayeslife.probability.tails import Kind
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.arrays import evaluate
from bayeslife.symbolic.expression import Truth, Value
from bayeslife.symbolic.program import Program
from bayeslife.symbolic.recording import Recordable, recorded

SearchStrategy = Literal["newton", "corner-profile", "shape-regions"]
"""How the maximum likelihood is sought; `frequentist.registry` has the search for each."""
Recipe = str | dict[str, Any]
"""A family as plain data: a name and any knots, a user's class, or a combinator's arguments."""
T = TypeVar("T")


class Risks(NamedTuple):
    """The law of a hidden number N, while the parameter ``name`` is in the domain of ``series``."""

    series: Series
    name: str
    known: Family
    """The family given N, which takes the place of that parameter."""


class Swap(NamedTuple):
    """Two components of one kind, which give the same law when they trade places."""

    pairs: dict[str, str]
    """Each parameter, and the one whose value it takes."""
    out_of_order: Callable[[Mapping[str, Value]], np.ndarray]
    remainder: tuple[str, tuple[str, ...]] | None = None
    """A share that becomes what all the shares leave of 1."""
    causes: tuple[str, ...] = ()
    """Those that trade places too."""


class Family(ABC):
    """A parametric set of laws. Call it with parameter values to get one of them."""

    parameters: tuple[Parameter, ...] = ()
    dimension = 1
    real_line = False
    """Whether values may be negative."""
    defective = False
    """Whether a share of units may never fail."""
    location_parameter: str | None = None
    """The parameter that sets the law's position in time, once the others are known."""
    kink: str | None = None
    """The parameter that is the time of a corner in the density."""
    label: str | None = None
    """The name in the catalogue."""
    search_strategy: SearchStrategy = "newton"
    has_separate_regions = False
    """Whether the valid parameters fall into regions between which a sampler cannot pass."""
    threshold_names: tuple[str, ...] = ()
    """The parameters that are times at which its support, or a part's, starts."""
    cure_names: tuple[str, ...] = ()
    """The parameters that are shares of units that never fail, or never by one cause."""
    has_spikes = False
    """Whether the likelihood is unbounded; see `spike`."""
    cause_names: tuple[str, ...] = ()
    """The ways in which a unit can fail, if it tells them apart."""
    has_steps = False
    """Whether the hazard jumps at its `break_times`."""
    times_from_data = False
    """Whether `adapted_to` gave it set times, which are then on the clock of a typical unit."""
    margins: tuple[Family, ...] = ()
    """Those of a pair's members, if each has parameters of its own, and so its own summary."""
    _capture: custom.Capture | None = None

    @property
    def summary_size(self) -> int:
        """How many numbers its `DataSummary` has."""
        return SUMMARY_SIZE * (1 + len(self.margins))

    def summary_in(self, numbers: Sequence[Value]) -> DataSummary:
        """From values that begin with those."""
        return DataSummary.of(numbers[: self.summary_size])

    def captured(self) -> Self:
        """This family as it is now. A user's own may change later; what this returns cannot."""
        if not custom.is_custom(self) or self._capture:
            return self
        if not self.names or len(set(self.names)) < len(self.names):
            raise ValueError(
                f"{self.name} needs parameters, each with its own name; got {self.names}."
            )
        twin = copy(self)
        vars(twin).update(custom.frozen_attributes(self, tuple(self.parameters)))
        return twin

    def as_declared(self) -> Self:
        """A user's family, anchored by its declared units alone, as the priors of format 1 were."""
        twin = copy(self)
        vars(twin)["_capture"] = self._capture and replace(self._capture, as_declared=True)
        return twin

    def narrowed(self, factor: float) -> Self:
        """With the default priors of all but its location narrower by a factor."""
        location = self.location_parameter
        shapes = (p for p in self.parameters if p.name != location)
        return self.with_spreads(
            {p.name: factor * p.spread for p in shapes if location or not p.time_power}
        )

    def with_spreads(self, spreads: Mapping[str, float]) -> Self:
        """With other deviations for some of the default priors."""
        twin = copy(self)
        parameters = tuple(
            replace(p, spread=spreads.get(p.name, p.spread)) for p in self.parameters
        )
        capture = self._capture and replace(self._capture, parameters=parameters)
        vars(twin).update(parameters=parameters, _capture=capture)
        return twin

    def parts(self) -> list[Family]:
        """This family, and those that it was built from."""
        held = () if self._capture else vars(self).values()
        flat = (x for each in held for x in (each if isinstance(each, tuple) else [each]))
        inner = {id(x): x for x in flat if isinstance(x, Family)}.values()
        return [self, *(part for family in inner for part in family.parts())]

    def signature(self) -> list[float]:
        """Numbers that tell one user's family from another; a `recipe` does so for the rest."""
        captures = (part._capture for part in self.captured().parts() if part._capture)
        return next((capture.signature for capture in captures), [])

    @property
    def name(self) -> str:
        return self.label or _spell(self.recipe)

    @property
    def recipe(self) -> Recipe:
        """How to build this family again, as plain data."""
        if custom.is_custom(self):
            return {"class": self.label or type(self).__name__}
        return self.label or self._recipe()

    def _recipe(self) -> Recipe:
        return {"class": type(self).__name__}

    def labelled(self, label: str) -> Self:
        twin = copy(self)
        twin.label = label
        return twin

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    def parameter(self, name: str) -> Parameter:
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        raise ValueError(unknown(f"{self.name} parameter", name, self.names))

    def select_params(self, params: Mapping[str, T]) -> dict[str, T]:
        """Those of ``params`` that belong to this family."""
        return {name: params[name] for name in self.names if name in params}

    def complete(self, params: Mapping[str, T]) -> dict[str, T]:
        """``params`` in the declared order, refusing unknown and missing names."""
        for name in params:
            self.parameter(name)
        if missing := [name for name in self.names if name not in params]:
            raise TypeError(f"{self.name} also needs a value for {', '.join(missing)}.")
        return self.select_params(params)

    def check_value(self, name: str, value: Value) -> None:
        domain, values = self.parameter(name).domain, np.asarray(value, dtype=float)
        if (outside := values[~np.asarray(domain.contains(values))]).size:
            raise ValueError(f"{name} of {self.name} must lie in {domain}; got {outside[0]:g}.")

    def admits(self, /, *args: Any, **params: Any) -> Truth:
        """Whether the parameters, each within its domain, together make a law."""
        return True

    def constraints(self, /, *times: Value, **params: Value) -> list[Constraint]:
        """What the parameters must meet for a row with these times, one for each member."""
        return []

    def valid(self, /, **params: Value) -> Truth:
        inside = (p.domain.contains(params[p.name]) for p in self.parameters)
        return reduce(and_, inside) & self.admits(**params)

    def accepts(self, values: Mapping[str, Value]) -> np.ndarray:
        """`valid`, evaluated on arrays."""
        return (
            evaluate(self.program(type(self).valid, 0), *self.select_params(values).values()) == 1
        )

    @property
    def order(self) -> tuple[str, ...]:
        """The parameters, each after those that its `anchor` needs."""
        moves = self._capture.moves if self._capture else {}
        shaped = [move for target in moves for move in moves[target] if move.shape]
        moved, shapes = {move.name for move in shaped}, {move.shape for move in shaped}
        return tuple(
            sorted(
                self.names,
                key=lambda name: (
                    name == self.location_parameter and name not in shapes,
                    name in moved,
                ),
            )
        )

    def absorb(self, target: str, log_factor: Value, /, **params: Value) -> dict[str, Value]:
        """The parameters that change when ``"time"`` or ``"hazard"`` is multiplied by a factor.

        Each may read only itself and unchanged parameters before it in `order`. A family that
        is not closed under the factor may return anything, since callers test the result.
        """
        if self._capture:
            return custom.absorb(self._capture.moves[target], log_factor, params)
        return {
            p.name: times_exp(params[p.name], p.time_power * log_factor)
            for p in self.parameters
            if p.time_power and target == "time"
        }

    def hazard_per_time(self, /, **params: Value) -> Value:
        """The effect on the log hazard that is as large as an effect of 1 on log time."""
        return 1.0

    def powers(self, kind: Kind) -> tuple[str, ...]:
        """The parameters that are powers of a CDF ("max") or of a survival function ("min")."""
        return ()

    def anchor(self, name: str, summary: DataSummary, /, **known: Value) -> Anchor:
        """Where parameter ``name`` should be looked for, given those before it in `order`."""
        parameter = self.parameter(name)
        domain, power = parameter.domain, parameter.time_power
        centre = parameter.centre
        if self._capture and self._capture.follows_clock:
            return custom.anchor(self._capture, parameter, summary, known)
        if not power:
            return Anchor(centre)
        if domain.is_real:
            return Anchor(centre * summary.scale**power, summary.scale**power)
        return Anchor(centre + power * xp.log(summary.scale))

    def program(self, formula: Recordable, positional: int, *settings: object) -> Program:
        """The recording of ``formula(self, *settings, *values, **params)``."""
        return recorded(formula, (self.captured(), *settings), positional, self.names)

    def adapted_to(self, data: Observations) -> Self:
        """The family to fit to these data, if it takes something from them, such as knots.

        One that already has all that it needs returns itself.
        """
        return self

    def embeddings(self, small: Family) -> Iterator[Embedding]:
        """Each way of making ``small`` from this family."""
        alike = type(small) is type(self) and small.names == self.names
        if (small == self) if custom.is_custom(self) else alike:
            yield Embedding.keeping(small.names)

    def support_cover(self, sampling_near: Mapping[str, float] | None = None) -> Cover | None:
        """Coordinates that keep the support around the data, for a search or for a sampler."""
        return None

    def region_around(self, values: Mapping[str, float] | None, fixed: Collection[str]) -> Self:
        """If it `has_separate_regions`, the family in that of ``values``, or in a usual one."""
        return self

    def has_one_maximum(self, data: Observations) -> bool:
        """Whether an ordinary maximum near the anchors spares the search for others."""
        return False

    def scattered(self, summary: DataSummary, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """If rival maxima can lie far from the anchors: many starts, as in `scatter`."""
        return {}

    def is_simple(self, data: Observations) -> bool:
        """Whether, as a part of another family, it brings no rival maxima of its own."""
        return (len(self.names) <= 2 and not self.kink) or self.has_one_maximum(data)

    def latest_start(self, data: Observations) -> float:
        """If a part of it has a threshold: the time that the data keep that from passing."""
        return data.failure_range[0]

    def spike(self, rows: ExactRows, /, **params: Value) -> str | None:
        """What makes these values a spike in the likelihood, and no estimate, if they are one."""
        return None

    def separate_causes(
        self, data: Observations
    ) -> dict[str, tuple[Family, Observations, dict[str, str]]]:
        """If independent and known: each one's family, its rows, and its parameters' names here."""
        return {}

    def cautious_spreads(self, data: Observations) -> dict[str, float]:
        """Deviations for default priors that are to widen only as far as a pilot fit demands."""
        return {}

    def swaps(self) -> list[Swap]:
        """Made in this order wherever they are out of order, these sort the components."""
        return []

    def describe_settings(self) -> list[str]:
        """What it took from the data, in words."""
        return []

    def remarks_on_estimate(self, values: Mapping[str, float]) -> list[str]:
        return []

    def remarks_on_posterior(self) -> list[str]:
        return []

    def risks(self) -> list[Risks]:
        """If it has a random number of risks: their law, for each range of its parameter."""
        return []

    def by_common_shock(self, member: int) -> Family | None:
        """If it has one, the part of the likelihood in which it caused this member's exact time."""
        return None

    def mixing_moment(self, power: int, t: Value, /, *args: Any, **params: Any) -> Value | None:
        """If it is a normal mixture by a weight W: ``E[W ** power | t]``, for 1 or -1."""
        return None

    @abstractmethod
    def log_probability(self, /, *spans: Span, **params: Value) -> Value:
        """The log probability that each member fails in its span; if that is exact, a density."""

    @abstractmethod
    def __call__(self, /, **params: ArrayLike | Value) -> Law | PairLaw:
        """The law with these parameter values, which broadcast."""

    def __eq__(self, other: object) -> bool:
        if self is other or not isinstance(other, Family) or type(self) is not type(other):
            return self is other
        if custom.is_custom(self):
            return self.captured()._capture == other.captured()._capture
        return vars(self) == vars(other)

    def __setattr__(self, name: str, value: object) -> None:
        if self._capture:
            raise AttributeError(
                f"This {self.name} belongs to a law or a result, and cannot change. Make a new one."
            )
        super().__setattr__(name, value)

    def __hash__(self) -> int:
        return hash((type(self), self.label))

    def __repr__(self) -> str:
        return f"<family {self.name}: {', '.join(self.names)}>"


def _spell(recipe: Recipe) -> str:
    if not isinstance(recipe, dict):
        return str(recipe)
    if "block" not in recipe:
        return recipe.get("class") or recipe["name"]
    arguments = [*map(_spell, recipe["arguments"])]
    if "titles" in recipe:
        arguments = [*map("{}={}".format, recipe["titles"], arguments)]
    return f"{recipe['block']}({', '.join(arguments)})"


def block_recipe(block: str, *arguments: Recipe) -> dict[str, Any]:
    return {"block": block, "arguments": list(arguments)}


def free_name(base: Family, *candidates: str) -> str:
    """The first of ``candidates`` that ``base`` does not use, else the last with a number."""
    numbered = (f"{candidates[-1]}{number}" for number in range(2, len(base.names) + 3))
    return next(name for name in (*candidates, *numbered) if name not in base.names)
