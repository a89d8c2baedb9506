"""The variable that `observe` registers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point, support_point
from pymc.logprob.abstract import _logprob
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable

from bayeslife.distributions.rows import Columns, log_likelihood
from bayeslife.schemes.layout import EXACT, Layout

_OTHER_TIMES = (
    "This variable holds the censoring of its own rows, so it cannot be given other times. Build "
    "the model again, with the new data in bayeslife.observe."
)


class Histories(NamedTuple):
    """Rows that are stretches of fewer units, each of which is one element of the variable."""

    units: tuple[int, ...]
    layout: Layout
    codes: tuple[int, ...]
    times: tuple[float, ...]
    """The units' layout, codes and observed values, as their scheme shows them."""


class ObservedRV(SymbolicRandomVariable):
    """The observed variable, whose inputs are the law, its draws' law, and the layout's columns."""

    def __init__(
        self,
        *args: object,
        layout: Layout,
        print_name: tuple[str, str],
        histories: Histories | None = None,
        **kwargs: object,
    ) -> None:
        self.layout, self._print_name, self.histories = layout, print_name, histories
        super().__init__(*args, **kwargs | {"name": print_name[0]})

    @classmethod
    def build(
        cls,
        dist: TensorVariable,
        drawn: TensorVariable,
        layout: Layout,
        columns: Columns,
        histories: Histories | None = None,
    ) -> TensorVariable:
        outer = [dist, drawn, *(columns[name] for name in layout.columns)]
        inner = [variable.type() for variable in outer]
        op = cls(
            inputs=inner,
            outputs=[inner[1].copy()],
            ndim_supp=layout.dimension - 1,
            layout=layout,
            histories=histories,
            print_name=dist.owner.op._print_name,
        )
        return op(*outer)

    def make_node(self, *inputs: Variable) -> Apply:
        """Make the node, with a new inner graph if a model's transform has resized the rows."""
        if all(own.is_super(x.type) for own, x in zip(self.input_types, inputs, strict=True)):
            return super().make_node(*inputs)
        dist, drawn, *columns = inputs
        named = dict(zip(self.layout.columns, columns, strict=True))
        return self.build(dist, drawn, self.layout, named, self.histories).owner

    def __eq__(self, other: object) -> bool:
        alike = isinstance(other, ObservedRV) and self.layout == other.layout
        alike = alike and self.histories == vars(other)["histories"]
        return self is other or (alike and super().__eq__(other) is True)

    def __hash__(self) -> int:
        return hash((type(self), self.layout))

    def dist_params(self, node: Apply) -> list[Variable]:
        """The law's parameters, which are what a model's repr should show."""
        law = node.inputs[0].owner
        return law.op.dist_params(law)

    def columns(self, node: Apply) -> dict[str, TensorVariable]:
        return dict(zip(self.layout.columns, node.inputs[2:], strict=True))


def confirmed(own: TensorVariable, given: TensorVariable) -> TensorVariable:
    """``own``, if the times that are given are the same."""
    if isinstance(own, Constant) and isinstance(given, Constant):
        if not np.array_equal(own.data.astype(given.dtype), given.data):
            raise ValueError(_OTHER_TIMES)
        return own
    return CheckAndRaise(ValueError, _OTHER_TIMES)(own, pt.eq(own.astype(given.dtype), given).all())


@_logprob.register(ObservedRV)
def _log_density(
    op: ObservedRV, values: list, dist: TensorVariable, _: object, *inputs: Variable, **__: object
) -> TensorVariable:
    [value], layout = values, op.layout
    columns = dict(zip(layout.columns, inputs, strict=True))
    if op.histories:
        times = confirmed(pt.constant(np.array(op.histories.times, float)), value)
        return (0 * times)[np.array(op.histories.units)].inc(log_likelihood(dist, layout, columns))
    for i, name in enumerate(layout.columns[: layout.dimension]):
        given = value if layout.dimension == 1 else _member(value, i)
        columns[name] = given if layout.codes == (EXACT,) else confirmed(columns[name], given)
    return log_likelihood(dist, layout, columns)


def _member(pairs: TensorVariable, i: int) -> TensorVariable:
    return pt.constant(pairs.data[..., i]) if isinstance(pairs, Constant) else pairs[..., i]


@_support_point.register(ObservedRV)
def _starting_point(
    op: ObservedRV, rv: TensorVariable, _: object, drawn: TensorVariable, *columns: TensorVariable
) -> TensorVariable:
    if op.histories:
        return pt.constant(np.array(op.histories.times, float))
    if op.layout.response:
        return columns[0]
    if op.layout.truncation and op.layout.dimension == 2:
        return pt.stack(columns[:2], axis=-1)
    return support_point(drawn)
