"""Two lifetimes with laws of their own, joined by a copula."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.families.baselines.exponential import Exponential
from bayeslife.families.bivariate import Bivariate
from bayeslife.families.combinators.block import is_simple
from bayeslife.families.combinators.joined import Joined
from bayeslife.families.constraints import Constraint
from bayeslife.families.copulas.clayton import Clayton
from bayeslife.families.copulas.copula import DEPENDENCE, Copula, Side
from bayeslife.families.copulas.frank import Frank
from bayeslife.families.copulas.gumbel import Gumbel
from bayeslife.families.declarations import Latent, Params
from bayeslife.families.degeneracy import ExactRows
from bayeslife.families.family import Family, Recipe
from bayeslife.families.reparametrisation import DataSummary, Reparametrisation
from bayeslife.families.submodels import Embedding, Link
from bayeslife.families.univariate import Member, Univariate
from bayeslife.probability.boxes import Cells
from bayeslife.probability.spans import Span
from bayeslife.probability.tails import NEVER, Tails
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value

COPULAS: dict[str, Copula] = {each.name: each for each in (Frank(), Clayton(), Gumbel())}


class Coupled(Joined, Bivariate):
    """A copula on two survival functions.

    ``P(Y1 > y1, Y2 > y2) = C(S1(y1), S2(y2))``. Support: the positive quadrant, without ties.

    Source: Frees, Carriere and Valdez (1996), "Annuity valuation with dependent mortality".
    """

    title, kind, tie_parameter = "coupled", "min", None

    def __init__(self, first: Univariate, second: Univariate, copula: Copula) -> None:
        super().__init__({"1": first, "2": second}, [copula.parameter])
        self.copula, self.structure = copula, self.structure._replace(margins=self.components)

    def _arguments(self) -> list[Recipe]:
        return [*super()._arguments(), self.copula.name]

    def _called(self, i: int) -> str:
        return f"the {('first', 'second')[i]} member"

    def with_components(self, components: Sequence[Univariate]) -> Self:
        first, second = components
        return type(self)(first, second, self.copula)

    def _data_for(self, i: int, data: Observations) -> Observations:
        return data.member(i)

    def _summary_for(self, i: int, summary: DataSummary) -> DataSummary:
        return summary.members[i]

    def marginal(self, member: int, /, **params: Value) -> Member:
        return self.members(params)[member]

    def _constraint_of(self, i: int, constraint: Constraint) -> Constraint:
        inner = constraint.optional or constraint.cause is not None
        return constraint._replace(member=i, cause=None, optional=inner)

    def _side(self, member: int, span: Span, params: dict[str, Value]) -> Side:
        family, own = self.marginal(member, **params)
        start, end = (None if t is None else family.tails_at(t, **own) for t in span[:2])
        return Side(start, end, family.log_mass(span, **own), span.exact)

    def log_box(self, one: Span | None, two: Span | None, /, **params: Value) -> Value:
        if one is None or two is None:
            return NEVER
        first, second = self._side(0, one, params), self._side(1, two, params)
        if any(side.start is None and side.end is None for side in (first, second)):
            return first.log_mass + second.log_mass
        possible = (first.log_mass > NEVER) & (second.log_mass > NEVER)
        if one.exact and two.exact:
            possible = possible & (xp.equal(one.time, two.time) == 0)
        mass = self.copula.log_box(first, second, params[DEPENDENCE])
        # At the very end of a support, a density has no survivors to be a hazard of.
        return xp.where(possible & (mass < np.inf), mass, NEVER)

    def native_cells(self, one: Span, two: Span, /, **params: Value) -> Cells:
        return self._cells_from_boxes(one, two, self.kind, params)

    def draw(self, u1: Value, u2: Value, u3: Value, /, **params: Value) -> tuple[Value, Value]:
        first = Tails.of(u1)

        def miss(logit: Value) -> Value:
            point, v = Side(first, first, 0.0, True), Tails.of_logit(logit)
            sides = Side(None, v, v.logcdf), Side(v, None, v.logsf)
            below, above = (self.copula.log_box(point, x, params[DEPENDENCE]) for x in sides)
            return below - above - Tails.of(u2).logit

        shares = first, Tails.of_logit(xp.solve(miss, 0.0))
        y1, y2 = (
            family.quantile_at(share, **own)
            for (family, own), share in zip(self.members(params), shares, strict=True)
        )
        return y1, y2

    def tail_dependence(self, /, **params: Value) -> tuple[Value, Value]:
        return self.copula.tail_dependence(params[DEPENDENCE])

    def with_same_ranks(self, /, **params: Value) -> tuple[Bivariate, dict[str, Value], Value]:
        """The copula on equal margins, whose ridge is on the diagonal, where integrals split."""
        twin, theta = self.with_components([Exponential()] * 2), params[DEPENDENCE]
        values = {**dict.fromkeys(twin.names, 1.0), DEPENDENCE: abs(theta)}
        return twin, values, xp.where(theta < 0, -1.0, 1.0)

    def reparametrise(
        self, name: str, summary: DataSummary, /, **known: Value
    ) -> Reparametrisation:
        if name == DEPENDENCE:
            return super().reparametrise(name, summary)
        i, inner = self._home_of(name)
        return self.components[i].reparametrise(inner, summary.members[i], **self._own(i, known))

    def _has_one_maximum(self, data: Observations) -> bool:
        return all(is_simple(x, self._data_for(i, data)) for i, x in enumerate(self.components))

    def _degeneracy(self, rows: ExactRows, params: Params) -> str | None:
        for i, (each, own) in enumerate(self.members(params)):
            mine = rows.of_member(i)
            by_row = {n: np.broadcast_to(np.asarray(x), rows.time.shape) for n, x in own.items()}
            own = {name: x[rows.member == i] for name, x in by_row.items()}
            if len(mine.time) and (reason := each.search.degeneracy(mine, own)):
                return f"in {self._called(i)}, {reason}"
        return None

    @property
    def latent(self) -> Latent:
        """No latent variables: a copula joins the times, and says nothing of their origin."""
        return Latent()

    def embeddings(self, small: Family) -> Iterator[Embedding]:
        if isinstance(small, Coupled) and small.copula == self.copula:
            yield from self._placed(small, (0, 1), {DEPENDENCE: Link(DEPENDENCE)})
