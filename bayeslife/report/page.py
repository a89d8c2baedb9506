"""One self-contained HTML page about an analysis."""

from __future__ import annotations

import platform
from collections.abc import Mapping, Sequence
from datetime import date
from importlib.metadata import version
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader

from bayeslife.data.observations import Observations
from bayeslife.files.writing import replace_file
from bayeslife.frequentist.fit import Fit
from bayeslife.plots.curves import describe_unit
from bayeslife.plots.drawing import time_unit
from bayeslife.report import conclusion
from bayeslife.report.cautions import cautions
from bayeslife.report.lives import table_of_lives
from bayeslife.report.pictures import checking_pictures, main_pictures
from bayeslife.report.rivals import Rivals, standing
from bayeslife.report.side_by_side import (
    notes_of,
    side_by_side,
    source_of_bounds,
    sources_of_intervals,
)
from bayeslife.report.verdict import verdict
from bayeslife.results.centred import centred_estimates, note_on_centred_rows
from bayeslife.results.formatting import formatted
from bayeslife.results.quantities.options import MEMBER, scope
from bayeslife.results.quantities.registry import find_quantity
from bayeslife.results.ratios import concerns_about_ratios, has_ratios
from bayeslife.results.result import Result

if TYPE_CHECKING:
    from bayeslife.bayes.posterior import Posterior

_PACKAGES = ("bayeslife", "numpy", "scipy", "pandas", "pymc", "pytensor", "nutpie", "arviz")
_QUARTILES = {
    "least": 0,
    "lower quartile": 0.25,
    "median": 0.5,
    "upper quartile": 0.75,
    "greatest": 1,
}


def _cells(table: pd.DataFrame) -> dict[str, object]:
    flat = table.reset_index()
    return {
        "columns": list(flat.columns),
        "numeric": [pd.api.types.is_numeric_dtype(flat[column]) for column in flat],
        "rows": formatted(flat).to_numpy().tolist(),
    }


def _spread(data: Observations) -> pd.DataFrame:
    times, shares = data.time.reshape(len(data), -1), list(_QUARTILES.values())
    name, weights = "recorded time", data.population
    if not data.last_rows.all():
        name, weights = "unit's last time", data.mass * data.last_rows
    rows = np.quantile(times, shares, axis=0, weights=weights, method="inverted_cdf").T
    names = [name] if len(rows) == 1 else ["first", "second"]
    return pd.DataFrame(rows, pd.Index(names, name=""), list(_QUARTILES))


def _quantity(
    result: Result,
    asked: Mapping[str, Any],
    units: Sequence[conclusion.Unit],
    at: Sequence[float],
    level: float,
) -> dict[str, object]:
    """The table of what the user asked of `predict`, for each of the report's units."""
    quantity, tables = find_quantity(asked["quantity"], result.family), {}
    by_member = MEMBER in quantity.options and quantity.single and len(asked) == 1
    for unit in units:
        member = {"member": unit.member} if by_member and unit.member is not None else {}
        settings = {**asked, **member}
        if at and "at" not in asked and quantity.is_of_time(result.family, settings):
            settings["at"] = at
        covariates = None if quantity.needs_data(settings.get("at")) else unit.covariates
        if (label := unit.label if member else describe_unit(covariates or {})) in tables:
            continue
        table = result.predict(**settings, covariates=covariates, level=level)
        rows = table.reset_index(names=[x or "unit" for x in table.index.names])
        if quantity.needs_data(None) and "at" in settings:  # Its rows are the given observations.
            seen = [", ".join(f"{x:g}" for x in np.ravel(point)) for point in settings["at"]]
            rows = rows.assign(row=np.take(seen, rows["row"])).rename(columns={"row": "observed"})
        spare = ["unit", "quantity", *["row"] * bool(covariates)]
        tables[label] = rows.drop(columns=spare, errors="ignore")
    whole = pd.concat(tables, names=["unit"]).droplevel(-1)
    cells = _cells(whole if any(tables) else whole.set_index(whole.columns[0]))
    return cells | {"scope": scope(result.problem, asked)}


def _leading(results: Sequence[Fit | Posterior]) -> Fit | Posterior:
    """The result to lead with: ML, which other tools give too; with no maximum, the posterior."""
    fits = [each for each in results if isinstance(each, Fit)]
    usual = [
        fit
        for fit in fits
        if fit.inference.estimator.maximises_likelihood and not fit.inference.runs_away
    ]
    return usual[-1] if usual else results[-1]


def write_report(
    path: str | PathLike,
    results: Sequence[Fit | Posterior],
    rivals: Rivals,
    level: float = 0.95,
    at: Sequence[float] = (),
    covariates: Mapping[str, object] | None = None,
    quantities: Mapping[str, Mapping[str, Any]] | None = None,
) -> None:
    """Write the page on one problem's ``results`` (posterior last) and a unit's ``covariates``."""
    last, shown, ranking = results[-1], _leading(results), rivals.ranking
    reading, regression = last.data.reading, last.problem.regression
    assert reading is not None
    units, common = conclusion.units_of(shown, covariates)
    members = conclusion.failing_units(shown)
    lives = table_of_lives(shown, rivals, units, at, level)
    page = Environment(loader=PackageLoader("bayeslife.report", "."), autoescape=True)
    estimates = shown.inference.coefficients(None)["estimate"].to_dict()
    estimates |= centred_estimates(shown.inference)
    html = page.get_template("report.html").render(
        title=reading.file,
        today=date.today().isoformat(),
        level=f"{100 * level:.4g}%",
        unit=time_unit(shown),
        family=shown.family.name,
        shown=shown,
        source_of_bounds=source_of_bounds(shown),
        sources_of_intervals=sources_of_intervals(results),
        standing=standing(shown.family.name, ranking),
        trends=[(u.label, list(conclusion.hazard_trend(shown, u, level))) for u in members],
        dependence=conclusion.dependence(shown, members[0], level) if len(members) == 2 else "",
        lives=lives.figures,
        allowance=lives.allowance,
        widened=lives.widened,
        common=common,
        verdict=verdict(shown),
        cautions=[*cautions(shown, covariates), *concerns_about_ratios(regression)],
        recurs=shown.problem.scheme.recurs,
        failures=int(shown.data.failures.sum()),
        ratios=_cells(shown.ratios(level).dropna(subset="estimate"))
        if has_ratios(regression) and regression.names
        else None,
        quantities={
            title: _quantity(shown, asked, units, at, level)
            for title, asked in (quantities or {}).items()
        },
        pictures=list(main_pictures(shown, level)),
        meanings=conclusion.meanings(shown),
        values={name: conclusion.number(x) for name, x in estimates.items()},
        reading=reading,
        description=last.data.describe(),
        spread=_cells(_spread(last.data.counted())),
        formulas=regression.formulas,
        ranking=_cells(ranking),
        by_loo="elpd_loo" in ranking,
        estimates=_cells(side_by_side(results, level)),
        centring=note_on_centred_rows(shown.problem),
        headlines=[result.inference.headline() for result in results],
        notes=notes_of(results, reading.warnings),
        posterior=last if last.method == "bayes" else None,
        converged=all(getattr(result, "converged", True) for result in results),
        checks=list(checking_pictures(shown, last, level)),
        versions={"Python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
    )
    replace_file(path, html.encode())
