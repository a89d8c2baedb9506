"""The command that checks a model."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd
from typer import Argument, Context, Option

from bayeslife.cli import options as o
from bayeslife.cli import running
from bayeslife.cli.output import reading_of, show, show_json, tell
from bayeslife.cli.source import open_source
from bayeslife.files.writing import check_writable, replace_file
from bayeslife.frequentist.fit import Fit
from bayeslife.results.archive import is_archive
from bayeslife.results.residuals import KINDS
from bayeslife.selection.scores import score
from bayeslife.selection.time_varying import time_varying_effects

if TYPE_CHECKING:
    from bayeslife.bayes.posterior import Posterior

_TITLES = {
    "scores": "Scores on the fitted data",
    "time_varying_effects": "Test of effects that vary with time",
    "influence": "Most influential units",
}


@o.reads_data
def check(
    context: Context,
    data: Annotated[str, Argument(help="A file from --save; or data, as for fit.")],
    at: Annotated[
        o.Many, Option(help="Repeatable: a time to score at. By default the failures' quartiles.")
    ] = None,
    top: Annotated[int, Option(help="How many influential units to print.", min=1)] = 5,
    residuals: Annotated[
        Path | None, Option(help="Write each row's residuals to this CSV file.")
    ] = None,
    family: o.FamilyName = None,
    method: Annotated[str | None, Option(help="By default ml.")] = None,
    formula: o.Formula = None,
    fixed: o.Fixed = None,
    cluster: o.Cluster = None,
    seed: o.Seed = None,
    as_json: o.Json = False,
    **_: object,
) -> None:
    """Check a saved result or a new fit: its scores, its effects over time, and outliers."""
    times = running.report_times(context.params)
    if residuals:
        _check_output(Path(residuals))
    result = _result(data, context.params)
    checks: dict[str, Callable[[], pd.DataFrame]] = {
        "scores": lambda: score(result, times or _quartiles(result)),
        "time_varying_effects": lambda: time_varying_effects(result),
        "influence": lambda: _most_influential(result, top),
    }
    tables, refused = {}, {}
    for name, run in checks.items():
        try:
            tables[name] = run()
        except ValueError as error:  # One check that has no meaning here does not stop the others.
            refused[name] = str(error)
    if as_json:
        records = {name: x.reset_index().to_dict("records") for name, x in tables.items()}
        about = {"family": result.family.name, "method": result.method} | dict.fromkeys(checks)
        notes = {"refused": refused, "notes": result.notes, "reading": reading_of(result.data)}
        show_json(about | records | notes)
    else:
        show(result.inference.headline(), result.data.describe(), *result.notes, "")
        for name, title in _TITLES.items():
            show(
                *[title, tables[name]]
                if name in tables
                else [f"{title}: none. {refused[name]}", ""]
            )
    if residuals:
        columns = {kind: result.residuals(kind, random_state=seed or 0) for kind in KINDS}
        replace_file(residuals, pd.DataFrame(columns).to_csv().encode())
        tell(f"Wrote {residuals}")


def _check_output(path: Path) -> None:
    check_writable(path)
    if path.exists() and path.stat().st_size:
        with path.open("rb") as file:
            if not file.readline(1000).rstrip().endswith(",".join(KINDS).encode()):
                raise ValueError(
                    f"{path} exists and is not a table of residuals, so --residuals will not "
                    "overwrite it. Choose another name, or delete it."
                )


def _result(data: str, options: dict[str, Any]) -> "Fit | Posterior":
    if is_archive(data):
        return running.loaded(data, options, o.READING)
    family = running.chosen_family(source := open_source(data, options), options)
    return running.run_methods(source, family, [options["method"] or "ml"], options)[0]


def _quartiles(result: "Fit | Posterior") -> np.ndarray:
    data = result.data
    if not (failures := data.failures_by_member.ravel()).any():
        raise ValueError("The data have no failures.")
    shares = [0.25, 0.5, 0.75]
    return np.unique(
        np.quantile(data.time.ravel(), shares, weights=failures, method="inverted_cdf")
    )


def _most_influential(result: "Fit | Posterior", top: int) -> pd.DataFrame:
    """The units that move some parameter by the most standard errors.

    In a regression only the coefficients count, since the rest depend on the covariates' zeros.
    """
    moves = result.influence().dropna(axis=1)
    moves = moves[[x for x in moves if x in result.problem.regression.names] or list(moves)]
    if moves.empty:
        raise ValueError("No parameter has a standard error.")
    errors = result.se if isinstance(result, Fit) else result.inference.describe(0.95)["sd"]
    scaled = (moves / errors[moves.columns]).to_numpy()
    units = np.argsort(-np.abs(scaled).max(axis=1), kind="stable")[:top]
    most = np.abs(scaled[units]).argmax(axis=1)
    found = {
        "parameter": moves.columns[most],
        "dfbeta": moves.to_numpy()[units, most],
        "standardised": scaled[units, most],
    }
    return pd.DataFrame(found, moves.index[units])
