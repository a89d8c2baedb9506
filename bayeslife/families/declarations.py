"""The records in which a family declares what searches, priors and predictions must know of it.

Every field has a default that suits an ordinary law. `combinators/block.py` maps each record from
the parts of a composed family to the whole.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.families.degeneracy import ExactRows
from bayeslife.families.reparametrisation import DataSummary
from bayeslife.families.series.series import Series
from bayeslife.families.support_map import SupportMap
from bayeslife.probability.tails import Kind
from bayeslife.symbolic.expression import Value

if TYPE_CHECKING:
    from bayeslife.families.family import Family

Params = Mapping[str, Value]
StartingValues = dict[str, np.ndarray]
"""Some parameters' values in each start. NaN leaves a parameter at its default."""


class Structure(NamedTuple):
    """The roles of a family's parameters, and the features of its laws."""

    location: str | None = None
    """The parameter that sets the law's position in time, once the others are known."""
    order: tuple[str, ...] = ()
    """The parameters, each after those that it is centred by. By default the location is last."""
    kink: str | None = None
    """The parameter that is the time of a corner in the density."""
    thresholds: tuple[str, ...] = ()
    """The parameters that are times at which its support, or a part's, starts."""
    cures: tuple[str, ...] = ()
    """The parameters that are shares of units that never fail, or never by one cause."""
    cdf_powers: tuple[str, ...] = ()
    survival_powers: tuple[str, ...] = ()
    """The parameters that are powers of the CDF, and of the survival function."""
    hazard_exponent: str | None = None
    """The parameter that turns an effect on log time into an effect on the log hazard."""
    causes: tuple[str, ...] = ()
    """The ways in which a unit can fail, if the family tells them apart."""
    margins: tuple[Family, ...] = ()
    """The members' families, if each member has parameters of its own."""
    steps: tuple[float, ...] | None = None
    """The times at which the hazard jumps, if it does. It is empty until they have been placed."""
    from_data: tuple[str, ...] = ()
    """A sentence on each set of knots or cuts that `adapted_to` took from the data."""
    usual_target: str = "time"
    """The target of the usual regression with this family, which a formula on "usual" has."""

    def powers(self, kind: Kind) -> tuple[str, ...]:
        return self.cdf_powers if kind == "max" else self.survival_powers

    def with_powers(self, kind: Kind, *names: str) -> Structure:
        own = {"cdf_powers" if kind == "max" else "survival_powers": names}
        return self._replace(**own)  # type: ignore[arg-type]


class Swap(NamedTuple):
    """Two components of one kind, which can be permuted (label switching)."""

    pairs: dict[str, str]
    """Each parameter, and the one whose value it takes."""
    out_of_order: Callable[[Params], np.ndarray]
    remainder: tuple[str, tuple[str, ...]] | None = None
    """A share that becomes what all the shares leave of 1."""
    causes: tuple[str, ...] = ()
    """The causes that are permuted with the components."""


class CauseFactor(NamedTuple):
    """One cause's factor of a likelihood, in which the other causes' failures are censored."""

    family: Family
    data: Observations
    names: dict[str, str]
    """The name that each of the cause's parameters has in the whole family."""


class Search(NamedTuple):
    """What the search for the maximum likelihood must know."""

    is_unbounded: bool = False
    """Whether the likelihood can grow without bound."""
    degeneracy: Callable[[ExactRows, Params], str | None] = lambda rows, params: None
    """Why these values are a degenerate maximum, and no estimate, if they are one."""
    has_one_maximum: Callable[[Observations], bool] = lambda data: False
    """Whether an ordinary maximum near the default start spares the search for others."""
    starts: Callable[[DataSummary, np.random.Generator], StartingValues] = lambda summary, rng: {}
    """Many starting values, if rival maxima can lie far from the default start."""
    latest_start: Callable[[Observations], float] = lambda data: data.failure_range[0]
    """The time that the data keep a threshold from passing."""
    swaps: tuple[Swap, ...] = ()
    """The swaps that sort the components, if made in turn wherever a pair is out of order."""
    factors: Callable[[Observations], dict[str, CauseFactor]] = lambda data: {}
    """Each cause's factor of the likelihood, if the causes are independent and all known."""
    regions: Callable[[], Sequence[Family]] | None = None
    """The family within each box of shapes, if those must be searched one by one."""
    region_around: Callable[[Mapping[str, float] | None, Collection[str]], Family] | None = None
    """The family in the region of some values, or in a usual one, if a sampler cannot pass between
    regions. It also takes the names of the fixed parameters."""
    support_map: Callable[[Mapping[str, float] | None], SupportMap | None] = lambda near: None
    """Coordinates that keep the support around the data. A sampler passes the values that it will
    stay near."""
    remarks: Callable[[Mapping[str, float]], list[str]] = lambda values: []
    """The notes that go with an estimate."""


class Priors(NamedTuple):
    """What the default priors must know, beyond each `Parameter`'s own spread."""

    cautious_spreads: Callable[[Observations], dict[str, float]] = lambda data: {}
    """The prior deviations that are to widen only as far as a pilot fit demands."""
    remarks: tuple[str, ...] = ()
    """The notes that go with a posterior."""


class Risks(NamedTuple):
    """The law of a hidden number N, while the parameter ``name`` is in the domain of ``series``."""

    series: Series
    name: str
    known: Family
    """The family given N, which takes the place of that parameter."""


class Latent(NamedTuple):
    """The latent variables behind an observation."""

    risks: tuple[Risks, ...] = ()
    """The law of a random number of risks, for each range of its parameter."""
    by_common_shock: Callable[[int], Family] | None = None
    """The part of the likelihood in which a common shock caused this member's exact time."""
    mixing_moment: Callable[[int, Value, Params], Value] | None = None
    """``E[W ** power | t]`` in a normal mixture by a weight W, where the power is 1 or -1."""
    shares: tuple[str, ...] = ()
    """The shares of all but the last component, if each unit belongs to one."""
