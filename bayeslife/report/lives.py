"""The report's table of lives, with bounds that allow for laws of freer shape."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslife.report.conclusion import Unit, estimates, figures, first_estimate
from bayeslife.report.rivals import Rivals, freer_rivals
from bayeslife.results.result import Result


class Lives(NamedTuple):
    figures: dict[str, dict[str, dict]]
    """Each unit's `conclusion.figures`, by its label."""
    allowance: str = ""
    """What the rivals with more parameters do to the bounds."""
    widened: bool = False
    """Whether the figures' bounds cover those of the rivals with more parameters."""


def _covering(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """A table's estimates, with bounds widened to cover the other table's too."""
    return table.assign(
        lower=np.fmin(table["lower"], other["lower"]), upper=np.fmax(table["upper"], other["upper"])
    )


def _example(lives: dict[str, dict[str, dict]]) -> str:
    """The first unit's first figure, which lies farthest in a tail and so moves most."""
    label, cells = next(iter(lives.items()))
    title, cell = next(iter(cells.items()))
    title = title.lower() if title[1].islower() else title
    return f"the bounds of the {title}{f' ({label})' if label else ''} are {cell['bounds']}"


def table_of_lives(
    result: Result, rivals: Rivals, units: Sequence[Unit], at: Sequence[float], level: float
) -> Lives:
    """The lives. A law picked by rank gets its freer rivals' bounds; a user's keeps its own."""

    def spelt(tables: Sequence[pd.DataFrame]) -> dict[str, dict[str, dict]]:
        return {u.label: figures(result, u, at, x) for u, x in zip(units, tables, strict=True)}

    name, covered, failures = result.family.name, [], ""
    own = wide = [estimates(result, unit, at, level) for unit in units]
    for label, rival in freer_rivals(name, rivals).items():
        try:
            if rivals.picked:
                others = [estimates(rival, unit, at, level) for unit in units]
            else:  # Only the example needs it.
                others = [first_estimate(rival, units[0], at, level).reindex(own[0].index)]
        except ValueError as error:
            failures += f" The {label} law, which has more parameters, gave no bounds: {error}"
            continue
        wide = [*map(_covering, wide, others), *wide[len(others) :]]
        covered.append(label)
    if not covered:
        return Lives(spelt(own), failures.strip())
    doubt = f"is not clearly better than laws with more parameters ({', '.join(covered)})"
    if not rivals.picked:
        text = (
            f"These bounds assume the shape of the {name} law, which {doubt}. Allowing for those, "
            f"{_example(spelt(wide))}."
        )
        return Lives(spelt(own), text + failures)
    text = (
        f"The {name} law {doubt}, so the data leave its shape in doubt, and these bounds cover "
        f"theirs too. If it is known to hold, {_example(spelt(own))}. Name it with --family "
        "to get its own bounds throughout."
    )
    return Lives(spelt(wide), text + failures, widened=True)
