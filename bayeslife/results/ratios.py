"""Effects on time, on the hazard and on cure, as the ratios that people quote."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslife.families.combinators.cure import LATENCY
from bayeslife.families.combinators.factors import kind_of, members_moved_by
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.regression import Regression

_NO_RATIO = (
    "{terms} also moves {others}, so its {effect} is not one number: {why}. It is NaN here. Use "
    "contrast({quantity}, ..., kind='ratio') at the times that matter."
)
_AT_BASELINE = (
    "The factor on the hazard moves the plateau too, so the {} holds only at the baseline or the "
    "zero of {}. A formula on 'latency' leaves the plateau alone."
)
_MULTIPLIED = (
    "{terms} acts both on the whole unit and on a part of it, so that part's ratio is the product "
    "of the two."
)
_ONE_QUANTILE = (
    "{terms} also moves {others}, so its {effect} holds for at most one quantile. Use "
    "contrast('quantile', ..., kind='ratio') for the others."
)


class Ratio(NamedTuple):
    coefficient: str
    effect: str
    term: str
    concern: str = ""
    is_defined: bool = True


def effect_of(regression: Regression, target: str) -> str | None:
    """The ratio whose logarithms this target's coefficients are, if there is one."""
    if target in regression.family.structure.cures:
        return f"{target} odds ratio"
    if target not in regression.factors:
        return None
    return f"{target}{' hazard' * (kind_of(target) == LATENCY)} ratio"


def _disturbs(regression: Regression, other: str, target: str) -> bool:
    """Whether a covariate in both formulas has no constant ratio on ``target``."""
    family, cures = regression.recentring.family, regression.family.structure.cures
    if other == target or not members_moved_by(family, other) & members_moved_by(family, target):
        return False
    if target in cures or other in cures:  # The rest act on those who are not cured.
        return any(x in regression.factors and kind_of(x) == "hazard" for x in (target, other))
    return True


def _ratios(regression: Regression) -> Iterator[Ratio]:
    for target, terms in regression.terms.items():
        if not (effect := effect_of(regression, target)):
            continue
        rivals = {t: x for t, x in regression.terms.items() if _disturbs(regression, t, target)}
        for name, term, own in zip(
            regression.coefficients[target], terms.meanings, terms.variables_by_column, strict=True
        ):
            if not term:
                continue
            others = [t for t, x in rivals.items() if set(own) & set(x.variables)]
            said = {"terms": ":".join(own), "others": " and ".join(others), "effect": effect}
            if not others and rivals and target in regression.family.structure.cures:
                others = [name for each in rivals.values() for name in each.variables]
                yield Ratio(name, effect, term, _AT_BASELINE.format(effect, ", ".join(others)))
            elif not others:
                yield Ratio(name, effect, term)
            elif all(x in regression.factors and kind_of(x) == kind_of(target) for x in others):
                yield Ratio(name, effect, term, _MULTIPLIED.format(terms=said["terms"]))
            elif target in regression.clocks:
                yield Ratio(name, effect, term, _ONE_QUANTILE.format(**said))
            else:
                cure = target in regression.family.structure.cures
                said["why"] = "both move the plateau" if cure else "it varies with time"
                said["quantity"] = repr("survival" if cure else "hazard")
                yield Ratio(name, effect, term, _NO_RATIO.format(**said), False)


def has_ratios(regression: Regression) -> bool:
    return any(effect_of(regression, target) for target in regression.formulas)


def log_ratios(regression: Regression) -> list[str]:
    """The names of the coefficients that have a row among the ratios."""
    return [each.coefficient for each in _ratios(regression)]


def concerns_about_ratios(regression: Regression) -> list[str]:
    return list(dict.fromkeys(each.concern for each in _ratios(regression) if each.concern))


def _failures_moved_by(problem: Problem, target: str) -> np.ndarray:
    """Each row's failures; if the target is one member's or one cause's, those known to be its."""
    family, data = problem.family, problem.data
    parts = members_moved_by(family, target)
    if not (causes := family.structure.causes):
        return data.failures_by_member.reshape(len(data), -1)[:, list(parts)].sum(axis=1)
    if parts == members_moved_by(family, "time"):
        return data.failures
    return data.failures * (data.cause_bits(causes) == sum(1 << i for i in parts))


def numbers_behind(problem: Problem) -> pd.DataFrame:
    """The units and the failures behind each coefficient: those of its level, or else all."""
    data, regression, units = problem.data, problem.regression, problem.scheme.points()[0]
    found = {}
    for target, terms in regression.terms.items():
        failures = _failures_moved_by(problem, target)
        columns = zip(
            regression.coefficients[target], terms.matrix.T, terms.are_levels, strict=True
        )
        for name, column, is_level in columns:
            rows = ((column == 1) | (not is_level)) & (data.count > 0)
            once = np.unique(units[rows], return_index=True)[1]
            found[name] = data.count[rows][once].sum(), failures[rows].sum()
    return pd.DataFrame.from_dict(found, "index", float, ["units", "failures"])


def as_ratios(regression: Regression, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table of coefficients that are log ratios, with the ratios in their place."""
    order = [*regression.factors, *regression.formulas]
    ratios = sorted(_ratios(regression), key=lambda x: order.index(x.coefficient.partition(".")[0]))
    index = pd.MultiIndex.from_tuples([x[1:3] for x in ratios], names=["effect", "term"])
    found = table.loc[[each.coefficient for each in ratios]].set_axis(index)
    logs = found.columns.intersection(["estimate", "lower", "upper"])
    with np.errstate(over="ignore"):
        found[logs] = np.exp(found[logs])
    found[np.array([not each.is_defined for each in ratios], bool)] = np.nan
    return found
