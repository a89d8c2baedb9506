"""Derivatives of a marginal likelihood, in which groups' effects are integrated out.

Over smooth integrands they are moments of the rows' own derivatives, given each group's rows, and
so cost no more with many covariates.

Source: Louis (1982), "Finding the observed information matrix when using the EM algorithm".
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.integrals import AT_ONCE, Integral, as_points
from bayeslife.likelihood.marginal import Marginal
from bayeslife.optimize.differences import RowDifferences, score_moves, slopes_of
from bayeslife.optimize.objective import Derivatives, stencil

_NEGLIGIBLE = 1e-15
"""A node with a smaller share of its integral is left out, lest its rounding swamp the rest."""
_FEW_AXES = 1.5
"""Differences in every coordinate cost less, unless there are this many to each axis."""


class MarginalDifferences:
    def __init__(self, coords: Coordinates, marginal: Marginal) -> None:
        self.coords, self.marginal, self.size = coords, marginal, len(coords.names)
        self._by_rows: list[RowDifferences] = []
        special = any(x.has_breaks or x.is_closed for _, x in marginal.parts)
        if not (special or coords.regression.design.past):
            by_rows = [RowDifferences(coords, x.rows) for _, x in marginal.parts]
            if self.size > _FEW_AXES * by_rows[0].size:
                self._by_rows, self.size = by_rows, by_rows[0].size

    def _values(self, z: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Each group's log-likelihood at points near ``z``."""
        return self.marginal.by_group(self.coords.values(points), self.coords.values(z))

    def at(self, z: np.ndarray, h: np.ndarray) -> Derivatives:
        if self._by_rows:
            parts = zip(self.marginal.parts, self._by_rows, strict=True)
            found = [[s * x for x in self._moments(one, rows, z, h)] for (s, one), rows in parts]
            value, gradient, hessian, _ = (np.sum(x, axis=0) for x in zip(*found, strict=True))
            return float(value), gradient, hessian, np.asarray(found[0][-1])
        rule = stencil(self.size)
        return rule.derivatives(self._values(z, z + rule.points * h).sum(axis=-1), h)

    def _scales(self, z: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The effects' scale. Past a fold it is negative, which keeps each node's term smooth."""
        coords, group = self.coords, self.marginal.group
        scales = group.scale(coords.values(points))
        if group.deviation not in coords.folded:
            return scales
        i = coords.names.index(group.deviation)
        return np.where((points[:, i] < 0) == (z[i] < 0), scales, -scales)

    def _moments(
        self, integral: Integral, rows: RowDifferences, z: np.ndarray, h: np.ndarray
    ) -> Derivatives:
        """The rows' expected derivatives, with the variance of their score added to the Hessian."""
        [(_, grid)] = integral.grids(as_points(self.coords.values(z))[0])
        kept = (grid.shares > _NEGLIGIBLE).any(axis=(1, 2))
        nodes, shares = grid.scores[kept], np.where(grid.shares > _NEGLIGIBLE, grid.shares, 0)[kept]
        rule, width = stencil(rows.size), rows.width
        target, law = integral.group.target, integral.group.law
        moves, slope = rule.points * h, rule.gradient / h[:, None]
        scales, own = np.unique(self._scales(z, rows.points(z, moves)), return_inverse=True)
        effects = np.asarray(law.effect(nodes, scales[:, None]))
        priors = np.where(shares, np.asarray(law.log_density(nodes, scales[:, None])), 0 * effects)
        scores = np.zeros((len(nodes), len(rows.spread), integral.size))
        scores[:, :width] = slope[:width] @ np.eye(len(scales))[own] @ priors

        def expected() -> Iterator[np.ndarray]:
            batches = zip(rows.arguments(z, moves), integral.members, rows.chains, strict=True)
            for (batch, params, offsets), members, chains in batches:
                codes, total = integral.codes[batch.rows], np.zeros((len(moves), len(batch.rows)))
                stride = AT_ONCE // total.size + 1
                for some in (slice(i, i + stride) for i in range(0, len(nodes), stride)):
                    moved = offsets[target] + effects[some].take(codes, -1)[:, own]
                    weights = shares[some].take(codes, -1)
                    loglik = np.where(weights, batch.loglik(params, offsets | {target: moved}), 0)
                    slopes = slope @ loglik
                    chained = (x * slopes[:, [i]] for i, x in enumerate(chains, start=width))
                    by_row = np.concatenate([slopes[:, :width], *chained], axis=1)
                    scores[some, :, members.groups] += members.sums(by_row)
                    total += (weights * loglik).sum(axis=0)
                yield total

        of_priors = (shares * priors).sum(axis=(0, 2))[own]
        _, gradient, hessian, curvature = rows.assembled(expected(), h, of_priors)
        scores -= (shares * scores).sum(axis=0)
        variance = np.tensordot(shares * scores, scores, ((0, 2), (0, 2)))
        hessian = hessian + rows.spread.T @ variance @ rows.spread
        return float(grid.log_integrals.sum()), gradient, hessian, curvature

    def scores(self, z: np.ndarray) -> np.ndarray:
        """Each group's score, by coordinate."""
        return slopes_of(self._values(z, z + score_moves(len(z))))
