"""One self-contained HTML page about an analysis."""

from __future__ import annotations

import platform
from collections.abc import Mapping, Sequence
from datetime import date
from importlib.metadata import version
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader

from bayeslife.data.observations import Observations
from bayeslife.files.writing import replace_file
from bayeslife.frequentist.fit import Fit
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
from bayeslife.results.formatting import format_cell
from bayeslife.results.ratios import concerns_about_ratios, has_ratios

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
        "rows": list(
            zip(*([format_cell(name, x) for x in flat[name]] for name in flat), strict=True)
        ),
    }


def _spread(data: Observations) -> pd.DataFrame:
    times, shares = data.time.reshape(len(data), -1), list(_QUARTILES.values())
    rows = np.quantile(times, shares, axis=0, weights=data.population, method="inverted_cdf").T
    names = ["recorded time"] if len(rows) == 1 else ["first", "second"]
    return pd.DataFrame(rows, pd.Index(names, name=""), list(_QUARTILES))


def _leading(results: Sequence[Fit | Posterior]) -> Fit | Posterior:
    """Maximum likelihood, which other tools give too; where it has no maximum, the posterior."""
    fits = [each for each in results if isinstance(each, Fit)]
    usual = [fit for fit in fits if fit._estimator.maximises_likelihood and not fit._runs_away]
    return usual[-1] if usual else results[-1]


def write_report(
    path: str | PathLike,
    results: Sequence[Fit | Posterior],
    rivals: Rivals,
    level: float = 0.95,
    at: Sequence[float] = (),
    covariates: Mapping[str, object] | None = None,
) -> None:
    """``results`` answer one problem, a posterior last. ``covariates`` are a unit's to report."""
    last, shown, ranking = results[-1], _leading(results), rivals.ranking
    reading, regression = last.data.reading, last.problem.regression
    assert reading is not None
    units, common = conclusion.units_of(shown, covariates)
    members = conclusion.failing_units(shown)
    lives = table_of_lives(shown, rivals, units, at, level)
    page = Environment(loader=PackageLoader("bayeslife.report", "."), autoescape=True)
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
        failures=int(shown.data.failures.sum()),
        ratios=_cells(shown._defined_ratios(level))
        if has_ratios(regression) and regression.names
        else None,
        pictures=list(main_pictures(shown, level)),
        meanings=conclusion.meanings(shown),
        values={n: conclusion.number(x) for n, x in shown._coefficients(None)["estimate"].items()},
        reading=reading,
        description=last.data.describe(),
        spread=_cells(_spread(last.data.counted())),
        formulas=regression.formulas,
        ranking=_cells(ranking),
        by_loo="elpd_loo" in ranking,
        estimates=_cells(side_by_side(results, level)),
        headlines=[result._headline() for result in results],
        notes=notes_of(results, reading.warnings),
        posterior=last if last.method == "bayes" else None,
        converged=all(getattr(result, "converged", True) for result in results),
        checks=list(checking_pictures(shown, last, level)),
        versions={"Python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
    )
    replace_file(path, html.encode())
