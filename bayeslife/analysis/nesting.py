"""Likelihood-ratio tests, and the nesting of families that they rest on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from scipy.special import chdtrc

from bayeslife.families.baselines import AgeingGompertz
from bayeslife.families.blocks import Compounding, Cured, Powered
from bayeslife.families.series import Geometric, GeometricExtreme
from bayeslife.families.shock import CommonShock
from bayeslife.frequentist.fitting import Fit

# A family's form is a name, or (block, parameter, detail, the base's form).
_SIMPLER = {
    "weibull": ("exponential", "alpha", False),
    "gompertz": ("exponential", "gamma", False),
    "gompertz, gamma >= 0": ("exponential", "gamma", True),
    "bs-skew-normal": ("birnbaum-saunders", "lam", False),
    "bs-skew-normal-t": ("bs-skew-normal", "nu", True),
}


def _form(family: Any) -> Any:
    if isinstance(family, Compounding):
        series = family.series
        detail = (
            "extreme"
            if isinstance(series, GeometricExtreme)
            else "geometric"
            if isinstance(series, Geometric)
            else series
        )
        return "compound", family.added, (detail, family.kind, series.least), _form(family.base)
    if isinstance(family, Powered | Cured):
        return type(family).__name__, family.added, None, _form(family.base)
    if isinstance(family, CommonShock):
        return "shock", None, family.kind, _form(family.base)
    return (
        "gompertz, gamma >= 0" if isinstance(family, AgeingGompertz) else family.name.split(":")[0]
    )


def _special_cases(form: Any) -> Iterator[tuple[Any, dict[str, bool]]]:
    """Each form within ``form``, with the parameters pinned to reach it and if on a boundary."""
    yield form, {}
    if isinstance(form, str):
        if form in _SIMPLER:
            simpler, name, boundary = _SIMPLER[form]
            yield from ((inner, pins | {name: boundary}) for inner, pins in _special_cases(simpler))
        return
    block, name, detail, base = form
    for inner, pins in _special_cases(base):
        yield (block, name, detail, inner), pins
        if block == "compound":
            # At least k copies are a power, which only a base with a free power absorbs.
            if detail[2] == 1 or inner[0] in ("Powered", "shock"):
                yield inner, pins | {name: detail[0] != "extreme"}
        elif block != "shock":
            yield inner, pins | {name: block == "Cured"}


def _unnamed(form: Any) -> Any:
    return form if isinstance(form, str) else (form[0], form[2], _unnamed(form[3]))


def _boundary_count(null: Fit, full: Fit) -> int | None:
    """How many of the restrictions lie on a boundary; None if the models are not nested."""
    small, large = null.problem, full.problem
    cases = [
        p
        for form, p in _special_cases(_form(large.family))
        if _unnamed(form) == _unnamed(_form(small.family))
    ]
    if not cases or not set(small.regression.names) <= set(large.regression.names):
        return None
    if any(
        small.fixed.get(name) != value for name, value in large.fixed.items() if name in small.names
    ):
        return None
    pinned = sum(boundary for name, boundary in cases[0].items() if name not in large.fixed)
    held = (name for name in small.fixed if name in large.free)
    return pinned + sum(small.fixed[name] == large.domain(name).closed for name in held)


class LikelihoodRatio(NamedTuple):
    statistic: float
    df: int
    p_value: float
    reference: str
    """The law that ``p_value`` comes from."""
    p_chi2: float
    """The p-value from plain χ²(df), which is too large when the null is on a boundary."""


def likelihood_ratio(null: Fit, alternative: Fit) -> LikelihoodRatio:
    """Test a fit against a larger one that contains it; they may come in either order.

    With one restriction on a boundary the reference is an even mixture of χ²(df - 1) and χ²(df).
    With several, that mixture's p-value is an upper bound.
    """
    if not all(isinstance(fit, Fit) and fit.method in ("ml", "em") for fit in (null, alternative)):
        raise ValueError("A likelihood-ratio test needs two fits by 'ml' or 'em'.")
    if not null.data.same_as(alternative.data):
        raise ValueError("The fits are of different data, so their likelihoods are not comparable.")
    null, alternative = sorted((null, alternative), key=lambda fit: len(fit.problem.free))
    df = len(alternative.problem.free) - len(null.problem.free)
    boundaries = _boundary_count(null, alternative) if df else None
    if boundaries is None:
        raise ValueError(
            f"This {null.family.name} fit is not nested in this {alternative.family.name} fit. "
            "Rank them with bayeslife.compare instead."
        )
    statistic = 2 * (alternative.loglik - null.loglik)
    if statistic < -1e-3:
        raise ValueError("The larger model fits worse, so it is not at its maximum or not larger.")
    statistic = statistic if statistic > 1e-6 else 0.0
    plain = float(chdtrc(df, statistic))
    if not boundaries:
        return LikelihoodRatio(statistic, df, plain, f"χ²({df})", plain)
    fewer = float(chdtrc(df - 1, statistic)) if df > 1 else float(statistic == 0)
    reference = f"½ χ²({df - 1}) + ½ χ²({df})" + (", an upper bound" if boundaries > 1 else "")
    return LikelihoodRatio(statistic, df, (plain + fewer) / 2, reference, plain)
