"""Latent variables, given an observation: a class, the number of risks, a shock, a weight.

Each function gives a value for each row, as the last axis, against which the parameters broadcast.
A row's entry time does not affect these values.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import starmap

import numpy as np
from scipy.special import logsumexp, softmax

from bayeslife.data.observations import Observations
from bayeslife.families.combinators.cure import never_failing
from bayeslife.families.declarations import Params, Risks
from bayeslife.families.family import Family
from bayeslife.families.univariate import Univariate
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.spans import nodes_within
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.rows import row_loglik
from bayeslife.probability.tails import NEVER
from bayeslife.schemes.layout import Layout, at_exact_times
from bayeslife.schemes.registry import scheme_of
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.arrays import evaluate
from bayeslife.symbolic.expression import Numbers, Value
from bayeslife.symbolic.recording import Recordable

_Rows = tuple[Layout, dict[str, np.ndarray]]


def _table(family: Family, data: Observations) -> _Rows:
    layout, columns = scheme_of(data).tabulate(family.real_line, family.structure.causes)
    return layout._replace(truncation=(), has_count=False), columns


def _by_row(
    formula: Recordable, family: Family, table: _Rows, params: Params, *extra: Numbers
) -> np.ndarray:
    layout, columns = table
    program = family.program(formula, len(extra) + len(layout.columns), layout)
    own = (columns[name] for name in layout.columns)
    return evaluate(program, *extra, *own, *family.select_params(params).values())


def _by_side(family: Family, params: Params, formula: Callable[[Risks], Value]) -> Value:
    if not (sides := family.latent.risks):
        raise ValueError(f"{family.name} has no random number of risks.")
    result = formula(sides[0])
    for side in sides[1:]:
        result = xp.where(
            side.series.parameter.domain.contains(params[side.name]), formula(side), result
        )
    return result


def _expected(family: Family, layout: Layout, /, *values: Value, **params: Value) -> Value:
    def of_side(risks: Risks) -> Value:
        # Fisher's identity: the score in the series' log θ is E[N | y] - E[N].
        series, theta = risks.series, params[risks.name]
        _, score = xp.value_and_slope(
            lambda x: row_loglik(family, layout, *values, **params | {risks.name: x}), theta
        )
        return xp.exp(series.log_mean(theta)) + xp.scale(series.tilt(theta), score)

    return _by_side(family, params, of_side)


def expected_risks(family: Family, data: Observations, params: Params) -> np.ndarray:
    """The expected number of risks behind each row, ``E[N | y]``."""
    return _by_row(_expected, family, _table(family, data), params)


def _chance(family: Family, layout: Layout, n: Value, /, *values: Value, **params: Value) -> Value:
    def joint(risks: Risks) -> Value:
        given = row_loglik(risks.known, layout, *values, **params | {risks.name: n})
        return risks.series.log_probability(n, params[risks.name]) + given

    return xp.exp(_by_side(family, params, joint) - row_loglik(family, layout, *values, **params))


def risks_probability(
    family: Family, data: Observations, params: Params, n: np.ndarray
) -> np.ndarray:
    """The probability of ``n`` risks behind each row, ``P(N = n | y)``."""
    return _by_row(_chance, family, _table(family, data), params, n)


def _of_single_lives(family: Family) -> Univariate:
    if not isinstance(family, Univariate):
        raise ValueError("This quantity is for single lifetimes, not for pairs.")
    return family


def cured_probability(family: Family, data: Observations, params: Params) -> np.ndarray:
    """The probability that each row's units would never fail. A background may have ended them."""
    share = _of_single_lives(family)(**params).logsf(np.inf)
    immortal, no_hazard = never_failing()
    if_cured = _by_row(row_loglik, immortal, _table(immortal, data), no_hazard)
    whole = _by_row(row_loglik, family, _table(family, data), params)
    with np.errstate(invalid="ignore"):
        return np.where(data.event & data.needs_law, 0.0, np.exp(share + if_cured - whole))


def component_probability(
    family: Family, data: Observations, params: Params, component: int
) -> np.ndarray:
    """The probability that each row's units belong to a mixture's component, counted from 1."""
    if not (names := _of_single_lives(family).latent.shares):
        raise ValueError(
            f"The units of {family.name} are not each of one component. That takes one mixture, "
            "with formulas on time or on its parameters, and none on the whole hazard."
        )
    if component not in range(1, len(names) + 2):
        raise ValueError(f"The components are 1 to {len(names) + 1}; got {component!r}.")
    shares, table = [params[name] for name in names], _table(family, data)

    def claim(i: int, share: Value) -> np.ndarray:
        alone = {name: float(i == j) for j, name in enumerate(names)}
        return np.asarray(xp.log(share) + _by_row(row_loglik, family, table, {**params, **alone}))

    claims = np.broadcast_arrays(*starmap(claim, enumerate([*shares, 1 - sum(shares)])))
    with np.errstate(invalid="ignore"):
        return softmax(claims, axis=0)[int(component) - 1]


def _against_nodes(params: Params, rows: np.ndarray) -> dict[str, np.ndarray]:
    """The parameters of some rows, with a last axis for the quadrature nodes."""
    arrays = {name: np.atleast_1d(np.asarray(value)) for name, value in params.items()}
    return {n: (x if x.shape[-1] == 1 else x[..., rows])[..., None] for n, x in arrays.items()}


def common_shock_probability(
    family: Family, data: Observations, params: Params, member: int
) -> np.ndarray:
    """The probability that the common shock ended this member; or will, if it is still alive."""
    if (by_shock := family.latent.by_common_shock) is None:
        raise ValueError(f"{family.name} has no common shock.")
    part = by_shock(member)
    logliks = (_by_row(row_loglik, each, _table(family, data), params) for each in (part, family))
    with np.errstate(invalid="ignore"):
        chances = np.array(np.exp(np.subtract(*logliks)))
    if (rows := ~data.exact[:, member]).any():
        some, own = data.take(np.flatnonzero(rows)), _against_nodes(params, rows)
        chances[..., rows] = _over_span(family, part, some, own, member)
    return chances


def _over_span(
    family: Family, part: Family, data: Observations, params: Params, member: int
) -> np.ndarray:
    law, other = family(**params), 1 - member
    assert isinstance(law, PairLaw)
    single, lower, upper = law.marginal(member), data.lower[..., None], data.upper[..., None]
    span, partner = ((lower[:, i], upper[:, i]) for i in (member, other))
    times, masses = nodes_within(single, *span, *partner)
    with np.errstate(invalid="ignore"):
        weights = masses - single.logpdf(times)
    # A partner's exact time is an atom, to be counted once, and only if the span holds it.
    failed, then = partner[0] == partner[1], partner[0]
    weights = np.where(
        (masses > NEVER) & np.isfinite(weights) & ~(failed & (times == then)), weights, NEVER
    )
    atom = np.where(failed & (span[0] < then) & (then <= span[1]), 0.0, NEVER)
    times, weights = (
        np.concatenate([nodes, np.broadcast_to(last, (*nodes.shape[:-1], 1))], axis=-1)
        for nodes, last in ((times, then), (weights, atom))
    )
    layout, columns = _table(family, data)
    table = at_exact_times(layout, {n: x[:, None] for n, x in columns.items()}, member, times)

    def total(each: Family) -> np.ndarray:
        terms = np.where(weights > NEVER, _by_row(row_loglik, each, table, params), NEVER)
        return logsumexp(terms + weights, axis=-1)

    return np.exp(total(part) - total(family))


def _moment(family: Family, power: int, t: Value, /, **params: Value) -> Value:
    if (moment := family.latent.mixing_moment) is None:
        raise ValueError(f"{family.name} has no mixing weight; the skew-Laplace families have.")
    return moment(power, t, params)


def mixing_moment(family: Family, data: Observations, params: Params, power: int) -> np.ndarray:
    """A moment of each row's mixing weight, ``E[W ** power | y]``."""
    moment = partial(evaluate, family.program(_moment, 1, power))
    moments = np.array(moment(data.time, *family.select_params(params).values()))
    if (rows := ~data.exact).any():
        law = family(**_against_nodes(params, rows))
        assert isinstance(law, Law)
        lower, upper = (end[rows, None] for end in data.region.within(data.truncation))
        times, masses = nodes_within(law, lower, upper)
        terms = xp.scale(softmax(masses, axis=-1), moment(times, *law.params.values()))
        corner = law.run(type(law.family).corner)
        # 1 / W has a pole on the corner, whose integral diverges.
        pole = (power < 0) & (lower <= corner) & (corner <= upper)
        moments[..., rows] = np.where(pole, np.inf, np.asarray(terms)).sum(axis=-1)
    return moments
