"""A result's residuals, under the labels of its rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np
import pandas as pd

from bayeslife.data.columns import name_rows
from bayeslife.errors import unknown
from bayeslife.likelihood.contributions import labels_of_rows
from bayeslife.randomness import Seed, generator, seeds
from bayeslife.results.inference import Inference
from bayeslife.schemes.row_residuals import RowResiduals

ResidualKind = Literal["martingale", "cox-snell", "deviance", "quantile"]
KINDS: dict[str, Callable[[RowResiduals, np.random.Generator], np.ndarray]] = {
    "martingale": lambda rows, _: rows.martingale(),
    "cox-snell": lambda rows, _: rows.cox_snell(),
    "deviance": lambda rows, _: rows.deviance(),
    "quantile": lambda rows, rng: rows.quantile(rng),
}
_NOT_FINITE = (
    "The {} residual is not finite in {}. That happens where a failure lies at the very start or "
    "end of the times at which it could be seen, such as its entry, its limit or a threshold. If "
    "the times are rounded, give them as intervals."
)


def residuals_of(inference: Inference, kind: str, seed: Seed) -> pd.Series:
    if kind == "schoenfeld":
        raise ValueError("To check for proportional hazards, use bayeslife.time_varying_effects.")
    if kind not in KINDS:
        raise ValueError(unknown("kind of residual", kind, KINDS))
    problem = inference.problem
    problem.scheme.require("residuals")
    # The seed's own stream may be the one that simulated the data.
    rng, labels = generator(seeds(seed, 1)[0]), labels_of_rows(problem)
    with np.errstate(all="ignore"):
        members = problem.scheme.row_residuals(problem.row_law(inference.for_residuals()))
        values = np.array([KINDS[kind](member, rng) for member in members])
    if (odd := ~np.isfinite(values).all(axis=0) & (problem.data.count > 0)).any():
        inference.warn([_NOT_FINITE.format(kind, name_rows(labels[odd]))])
    found = {i: pd.Series(own, labels, name=kind) for i, own in enumerate(values)}
    return pd.concat(found, names=["member"]) if len(found) > 1 else found[0]
