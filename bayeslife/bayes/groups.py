"""A posterior's groups for ArviZ."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from bayeslife.bayes.models import OBSERVED, dimension_labels
from bayeslife.bayes.pointwise import lazy_pointwise
from bayeslife.bayes.terms.groups import level_dimension
from bayeslife.data.observations import Observations
from bayeslife.distributions.compat import InferenceData, inference_data
from bayeslife.distributions.observation import observed_times
from bayeslife.distributions.status import status
from bayeslife.likelihood.groups import all_correlations
from bayeslife.likelihood.problem import Problem
from bayeslife.results.names import variable_name
from bayeslife.schemes.registry import scheme_of

CENTRED = "centred_posterior"
"""The group that holds a regression's family parameters at the covariates' origin."""
PREDICTIVE, LOG_PRIOR = "posterior_predictive", "log_prior"
LIBRARY = {"inference_library": "bayeslife"}
_MOST_UNITS = 2_000_000
"""Counted rows are spelled out up to this many units, which take 32 MB."""


def posterior_dataset(problem: Problem, values: Mapping[str, np.ndarray]) -> xr.Dataset:
    dims = {group.effects: [level_dimension(group)] for group in problem.regression.groups}
    chains, draws = next(iter(values.values())).shape[:2]
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    for group in (group for group in problem.regression.groups if group.effects in values):
        coords[level_dimension(group)] = np.array(group.levels.tolist())
    variables = {
        variable_name(name): (("chain", "draw", *dims.get(name, [])), array)
        for name, array in values.items()
    }
    return xr.Dataset(variables, coords, LIBRARY)


def centred_group(problem: Problem, centred: Mapping[str, np.ndarray]) -> dict[str, xr.Dataset]:
    regression = problem.regression
    own = regression.family.select_params(centred)
    return {CENTRED: posterior_dataset(problem, own)} if regression.formulas else {}


def centred_draws(problem: Problem, groups: Mapping[str, xr.Dataset]) -> dict[str, np.ndarray]:
    """The centred values that these groups hold, by chain and draw."""
    drawn = {**groups["posterior"].variables, **groups.get(CENTRED, xr.Dataset()).variables}
    shape = [groups["posterior"].sizes[dim] for dim in ("chain", "draw")]
    terms = problem.regression.groups
    names = [*problem.centred_names, *all_correlations(terms), *(x.effects for x in terms)]
    return {
        name: drawn[own].values
        if (own := variable_name(name)) in drawn
        else np.full(shape, problem.fixed[name])
        for name in names
    }


def pointwise_group(problem: Problem, centred: Mapping[str, np.ndarray]) -> xr.Dataset:
    values = lazy_pointwise(problem, centred)
    coords = {dim: np.arange(n) for dim, n in values.sizes.items()}
    return xr.Dataset(
        {OBSERVED: values},
        coords | {values.dims[-1]: np.asarray(problem.scheme.points()[1].tolist())},
    )


def draw_groups(
    problem: Problem,
    reported: Mapping[str, np.ndarray],
    centred: Mapping[str, np.ndarray],
    stats: xr.Dataset,
) -> dict[str, xr.Dataset]:
    posterior, pointwise = posterior_dataset(problem, reported), pointwise_group(problem, centred)
    groups = {"posterior": posterior, "log_likelihood": pointwise, "sample_stats": stats}
    return groups | centred_group(problem, centred)


def unit_by_unit(problem: Problem) -> tuple[Observations, np.ndarray | None]:
    """The data with each counted row repeated, if any is, and the rows that those came from."""
    data, layout = problem.data, problem.table[0]
    counted = layout.has_count and not layout.response
    return (data.by_unit(), data.rows_by_unit) if counted else (data, None)


def data_groups(problem: Problem, by_unit: bool) -> dict[str, xr.Dataset]:
    """The data's groups. ArviZ knows no counts, so if it lacks only those, each unit gets a row."""
    (layout, table), scheme = problem.table, problem.scheme
    plain = OBSERVED in status(OBSERVED, layout._replace(has_count=False), table["code"])
    plain = plain and not problem.data.extras and problem.data.id is None
    by_unit = by_unit or (plain and problem.data.units <= _MOST_UNITS)
    points = scheme.points()[1]
    if by_unit and (data := unit_by_unit(problem)[0]) is not problem.data:
        layout, table = (scheme := scheme_of(data)).tabulate(problem.family.real_line)
        points = pd.RangeIndex(len(data), name="unit") if data.id is None else scheme.points()[1]
    (layout, table), axis = scheme.as_units(layout, table), str(points.name)
    dims = (axis, "member")[: layout.dimension]
    labels = dimension_labels(problem) | {axis: np.asarray(points)}
    arrays = {
        "observed_data": {OBSERVED: observed_times(layout, table)},
        "constant_data": status(OBSERVED, layout, table["code"]),
    }
    if layout.response:
        needed = problem.scheme.draws_need(layout).items()
        arrays["constant_data"] = {f"{OBSERVED}_{title}": table[name] for name, title in needed}
    return {
        title: xr.Dataset({n: (dims, x) for n, x in group.items()}, {d: labels[d] for d in dims})
        for title, group in arrays.items()
    }


def assemble(problem: Problem, groups: Mapping[str, xr.Dataset]) -> InferenceData:
    stats = groups["sample_stats"]
    if "maxdepth_reached" in stats:  # nutpie's name for it
        stats = stats.assign(reached_max_treedepth=stats["maxdepth_reached"])
    # Our predictive draws are of single units, so the data beside them must be too.
    by_unit = PREDICTIVE in groups and groups[PREDICTIVE].attrs.items() >= LIBRARY.items()
    return inference_data({**groups, **data_groups(problem, by_unit), "sample_stats": stats})
