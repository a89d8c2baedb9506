"""The model as NUTS sees it: the same posterior, over one vector of chart coordinates.

All numbers that depend on the data sit in `pm.Data`, so one compiled model serves every data set
with the same structure.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeslife.bayes import priors
from bayeslife.bayes.setting import Setting, effect_unit, straighten
from bayeslife.distributions.kernel import apply
from bayeslife.families.parameters import Domain
from bayeslife.likelihood.chart import Frame, as_reference, place
from bayeslife.likelihood.problem import Problem, shifted_loglik
from bayeslife.likelihood.regression import shifted
from bayeslife.likelihood.rows import Layout
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.formula import recorded

POINT = "coordinates"


class Structure(NamedTuple):
    """All that the formulas below depend on, besides the family."""

    frame: Frame
    layout: Layout
    targets: tuple[str, ...]
    own: tuple[str, ...]
    """The family's parameters that have a user's prior."""


def _loglik(family: Any, structure: Structure, *values: Value, **inputs: Value) -> Value:
    frame, layout, targets, _ = structure
    params, _ = place(family, frame, values[: frame.landmark_count], inputs)
    return shifted_loglik(family, layout, targets, *values[frame.landmark_count :], **params)


def _log_prior(family: Any, structure: Structure, *values: Value, **inputs: Value) -> tuple:
    """The default priors with the Jacobian, then each parameter that has a user's prior."""
    frame, _, targets, own = structure
    landmarks = values[: frame.landmark_count]
    shifts = dict(zip(targets, values[frame.landmark_count :], strict=True))
    held = {target: shift for target, shift in shifts.items() if target not in frame.free}
    at_means, total = place(family, frame, landmarks, shifted(family, inputs, held))
    at_zero = shifted(family, at_means, {target: -shift for target, shift in shifts.items()})
    for name in frame.free:
        domain = family.parameter(name).domain
        if name not in own:
            prior = priors.default_prior(family, name, as_reference(landmarks), at_means)
            total = total + priors.LinkNormal(domain).log_density(at_means[name], *prior)
        elif name in shifts:
            linked = domain.link(at_means[name])
            total = total + domain.log_stretch(linked - shifts[name]) - domain.log_stretch(linked)
    return (total, *(at_zero[name] for name in own))


def _unlinked(domain: Domain, linked: Any) -> tuple[Any, Any]:
    """A bounded quantity from its coordinate, with the log Jacobian."""
    value, stretch = (
        apply(recorded(f, (domain,), 1), linked) for f in (Domain.unlink, Domain.log_stretch)
    )
    return value, stretch


def _distinct_rows(problem: Problem) -> tuple[Layout, dict[str, np.ndarray]]:
    """The rows, with equal ones counted and evaluated once."""
    layout, table = problem.table
    layout = layout._replace(has_count=True)
    if problem.regression.formulas:
        return layout, table
    names = [name for name in layout.columns if name != "count"]
    rows, which = np.unique(
        np.column_stack([table[name] for name in names]), axis=0, return_inverse=True
    )
    return layout, dict(
        zip(names, rows.T, strict=True), count=np.bincount(which.ravel(), table["count"])
    )


class Target:
    def __init__(self, setting: Setting) -> None:
        self.setting, self.chart = setting, setting.chart
        chart, regression = setting.chart, setting.problem.regression
        layout, columns = _distinct_rows(setting.problem)
        own = tuple(name for name in chart.frame.free if name in setting.own_priors)
        self.structure = Structure(chart.frame, layout, tuple(regression.formulas), own)
        self.numbers = {
            **{f"landmark {i}": value for i, value in enumerate(chart.landmarks)},
            **chart.held,
            **{f"unit of {name}": unit for name, unit in chart.coefficient_units.items()},
            **{f"link unit of {name}": unit for name, unit in chart.link_units.items()},
        }
        self.arrays = {f"column_{name}": columns[name].astype(float) for name in layout.columns}
        self.arrays["knees"] = setting.knees
        self.arrays["numbers"] = np.array(list(self.numbers.values()), dtype=float)
        for i, (target, names) in enumerate(regression.coefficients.items()):
            if names:
                self.arrays[f"means_{i}"] = chart.means[target]
                self.arrays[f"matrix_{i}"] = (
                    regression.design.matrices[target] - chart.means[target]
                )
        for i, group in enumerate(setting.groups):
            self.arrays[f"levels_{i}"] = regression.design.levels[group.effects].astype("int32")
            self.arrays[f"information_{i}"] = setting.information(group)

    @property
    def key(self) -> tuple:
        """Equal for targets that differ only in `arrays`."""
        setting = self.setting
        own = tuple((name, priors.fingerprint(prior)) for name, prior in setting.own_priors.items())
        groups = tuple((group.effects, len(group.levels)) for group in setting.groups)
        return self.chart.family, self.structure, tuple(self.numbers), own, groups

    def build(self) -> pm.Model:
        with pm.Model() as built:
            arrays = {name: pm.Data(name, array) for name, array in self.arrays.items()}
            pm.Potential(
                "log_density", self._log_density(pm.Flat(POINT, shape=self.setting.size), arrays)
            )
        return built

    def _log_density(self, point: Any, arrays: dict[str, Any]) -> Any:
        chart, structure, own = self.chart, self.structure, self.setting.own_priors
        family = chart.family
        z, stretch = (
            apply(recorded(straighten, (), 2), point, arrays["knees"], output=i) for i in (0, 1)
        )
        named = {name: arrays["numbers"][i] for i, name in enumerate(self.numbers)}
        named |= {name: z[i] for i, name in enumerate(chart.names)}
        terms: list[Any] = [stretch.sum()]
        shifts, offsets = self._predictors(named, arrays, terms)
        for i, (group, linked, scores) in enumerate(self.setting.split(z)[1]):
            deviation, stretch = _unlinked(self.setting.deviation_domain(group), linked)
            prior = own.get(
                group.deviation, pm.HalfNormal.dist(named[f"link unit of {group.target}"])
            )
            unit = effect_unit(deviation, arrays[f"information_{i}"])
            spread = pt.log(unit / deviation) - 0.5 * (scores * unit / deviation) ** 2
            terms += [pm.logp(prior, deviation), stretch, spread.sum()]
            offsets[group.target] = offsets[group.target] + (scores * unit)[arrays[f"levels_{i}"]]
        landmarks = [named[f"landmark {i}"] for i in range(len(chart.landmarks))]
        inputs = [named[name] for name in family.names]
        columns = [arrays[f"column_{name}"] for name in structure.layout.columns]
        by_row = (*landmarks, *columns, *offsets.values())
        terms.append(apply(family.program(_loglik, len(by_row), structure), *by_row, *inputs).sum())
        prior = family.program(_log_prior, len(landmarks) + len(shifts), structure)
        values = (*landmarks, *shifts.values(), *inputs)
        terms.append(apply(prior, *values))
        for i, name in enumerate(structure.own, start=1):
            terms.append(pm.logp(own[name], apply(prior, *values, output=i)))
        return pt.add(*terms)

    def _predictors(
        self, named: dict[str, Any], arrays: dict[str, Any], terms: list
    ) -> tuple[dict, dict]:
        """Each target's linear predictor at the means and, from there, in each row."""
        shifts, offsets = {}, {}
        for i, (target, names) in enumerate(self.chart.regression.coefficients.items()):
            shifts[target] = offsets[target] = 0.0
            if names:
                slopes = pt.stack([self._coefficient(name, named, terms) for name in names])
                shifts[target] = (arrays[f"means_{i}"] * slopes).sum()
                offsets[target] = (arrays[f"matrix_{i}"] * slopes).sum(axis=1)
        return shifts, offsets

    def _coefficient(self, name: str, named: dict[str, Any], terms: list) -> Any:
        """A coefficient's value; its log prior joins ``terms``."""
        if name in self.chart.held:
            return named[name]
        value = named[name] * named[f"unit of {name}"]
        if name in self.setting.confined:
            value, stretch = _unlinked(self.setting.confined[name], named[name])
            terms.append(stretch)
        if name in self.setting.own_priors:
            terms.append(pm.logp(self.setting.own_priors[name], value))
        else:
            terms.append(-0.5 * (named[name] / priors.COEFFICIENT_SPREAD) ** 2)
        return value
