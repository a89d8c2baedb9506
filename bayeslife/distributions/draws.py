"""What an observed variable's predictive draws are, where those are not the law's own."""

from __future__ import annotations

from collections.abc import Sequence

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.pytensorf import floatX
from pytensor.tensor import TensorLike, TensorVariable

from bayeslife.distributions.formula_op import apply
from bayeslife.distributions.parts import as_mixture
from bayeslife.distributions.rows import Columns, GraphLaw, log_shares, truncation_as_rows
from bayeslife.distributions.twins import as_family
from bayeslife.distributions.variable import LifetimeRV
from bayeslife.families.bivariate import Bivariate
from bayeslife.schemes.layout import Layout


def seen(
    dist: TensorVariable, layout: Layout, ends: Columns, size: Sequence[TensorLike]
) -> TensorVariable:
    """The units that fail within the truncation region that has these ``ends``."""
    if mixture := as_mixture(dist):
        shares = log_shares(mixture, *truncation_as_rows(layout, ends))
        weights = pt.special.softmax(shares, axis=-1)
        if mixture.is_batched:
            ends, size = {n: x[..., None] for n, x in ends.items()}, (*size, weights.shape[-1])
        parts = [seen(component, layout, ends, size) for component in mixture.components]
        if dist.owner.op.ndim_supp:
            return _chosen(weights, parts[0] if mixture.is_batched else pt.stack(parts, axis=-2))
        if mixture.is_batched:
            return pm.Mixture.dist(weights, parts[0], size=size[:-1])
        return pm.Mixture.dist(weights, parts, size=size)
    family, params = as_family(dist)
    if isinstance(family, Bivariate):
        given = ends["after0"], ends["after1"], *(pm.Uniform.dist(size=size) for _ in range(2))
        program = family.program(type(family).draw_after, len(given))
        members = [apply(program, *given, *params, output=i, differentiate=False) for i in (0, 1)]
        return floatX(pt.stack(members, axis=-1))
    if family is not None:
        dist = LifetimeRV.build(*params, family=family, title="")
    lower, upper = ends.get("after0"), ends.get("until0")
    if lower is not None and dist.dtype.startswith("int"):
        lower = pt.floor(lower).astype(dist.dtype) + 1  # PyMC's bound is one that the law may take.
    return pm.Truncated.dist(change_dist_size(dist, size), lower=lower, upper=upper, size=size)


def _chosen(weights: TensorVariable, pairs: TensorVariable) -> TensorVariable:
    """One of each row's pairs, at random."""
    which = pm.Categorical.dist(p=weights)
    return pt.take_along_axis(pairs, which[..., None, None], axis=-2)[..., 0, :]


class Drawing(GraphLaw):
    """The `DrawingLaw` of any PyMC distribution."""

    def draw_times(self, layout: Layout, row: Columns) -> TensorVariable:
        return seen(self.dist, layout, row, (next(iter(row.values())).shape[0],))

    def draw_counts(self, exposure: TensorVariable, log_rate: TensorLike) -> TensorVariable:
        """Draw floats, since the counts that were observed need not be whole."""
        return floatX(pm.Poisson.dist(exposure * pt.exp(log_rate)))
