"""The command that predicts."""

from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd
from typer import Argument, Context, Option

from bayeslife.cli import options as o
from bayeslife.cli import running
from bayeslife.cli.output import facts, show, show_json
from bayeslife.cli.quantities import LIFE_TABLE, grouped, read_point
from bayeslife.cli.source import open_source
from bayeslife.frequentist.fit import Fit
from bayeslife.report.side_by_side import notes_of
from bayeslife.results.archive import is_archive
from bayeslife.results.new_groups import unnamed_groupings
from bayeslife.results.quantities.options import scope
from bayeslife.results.quantities.registry import QUANTITIES
from bayeslife.storage.loading import load

if TYPE_CHECKING:
    from bayeslife.bayes.posterior import Posterior


def _predicted(
    result: "Fit | Posterior", quantity: str, interval: str | None, settings: dict[str, Any]
) -> pd.DataFrame:
    if quantity != LIFE_TABLE:
        answer = result.contrast if "versus" in settings else result.predict
        own = interval if isinstance(result, Fit) else None
        return answer(quantity, interval=own, **settings)
    used = {n: x for n, x in settings.items() if n in signature(result.life_table).parameters}
    given = {**settings, "interval": interval, "side": settings["side"] != "both"}
    for name in (name for name, x in given.items() if x and name not in ("at", *used)):
        raise ValueError(f"A life table takes no --{o.flag_of(name)}.")
    return result.life_table(settings["at"], **used)


@o.reads_data
@o.takes_quantity_options
def predict(
    context: Context,
    data: Annotated[str, Argument(help="A file from --save; or data, as for fit.")],
    quantity: Annotated[
        str | None,
        Option(
            help=f"One of: {', '.join(QUANTITIES)}, {LIFE_TABLE}. By default survival; for "
            "repairs cumhazard, their mean number."
        ),
    ] = None,
    at: Annotated[
        list[str] | None, Option(help="Repeatable: a time, a probability, or a pair as 3,5.")
    ] = None,
    covariate: Annotated[
        list[str] | None, Option(help="Repeatable, as in age=60.", metavar="NAME=VALUE")
    ] = None,
    versus: Annotated[
        list[str] | None, Option(help="Repeatable: a unit to compare with.", metavar="NAME=VALUE")
    ] = None,
    path: Annotated[
        Path | None, Option(help="A file of steps: start, and the covariates from then on.")
    ] = None,
    versus_path: Annotated[Path | None, Option(help="A path to compare with.")] = None,
    ratio: Annotated[bool, Option("--ratio", help="With --versus: divide, not subtract.")] = False,
    average: Annotated[bool, Option("--average", help="Standardise over the sample.")] = False,
    new_group: Annotated[
        bool, Option("--new-group", help="Average over the effects of groups.")
    ] = False,
    side: Annotated[str, Option(help="both, lower or upper.")] = "both",
    interval: Annotated[str | None, Option(help="For a fit: profile, wald or bootstrap.")] = None,
    family: o.FamilyName = None,
    method: Annotated[list[str] | None, Option(help="Repeatable. By default ml.")] = None,
    formula: o.Formula = None,
    fixed: o.Fixed = None,
    cluster: o.Cluster = None,
    level: o.Level = 0.95,
    seed: o.Seed = None,
    as_json: o.Json = False,
    **_: object,
) -> None:
    """Predict a quantity with its interval, from a saved result or a new fit."""
    options = context.params
    points = [read_point(text) for text in at or []]
    if is_archive(data):
        if family or method or fixed or formula or cluster:
            raise ValueError(
                "A saved result has its own model; leave out the options that set one."
            )
        if options["cause"]:
            raise ValueError("--cause names a column of the data. To choose a cause, give --of.")
        if options["background"]:
            raise ValueError(
                "--background names a column of the data. For overall figures, give "
                "--background-hazard."
            )
        results = [load(data)]
    else:
        source = open_source(data, options)
        chosen = (
            source.family(family)
            if family
            else running.best(*running.rank(source, None, options)).family
        )
        results = running.run_methods(source, chosen, method or ["ml"], options)
    quantity = quantity or ("cumhazard" if results[0].problem.scheme.recurs else "survival")
    quantity, given = quantity.replace("_", "-"), o.quantity_options(options)
    regression = results[0].problem.regression
    of_own_rows = quantity in QUANTITIES and QUANTITIES[quantity].needs_data(at or None)
    if regression.variables and not (covariate or average or path or of_own_rows):
        raise ValueError(
            "This model has covariates. Give --average, or --covariate NAME=VALUE for: "
            f"{', '.join(regression.variables)}."
        )
    compares = bool(versus or versus_path)
    if ratio and not compares:
        raise ValueError("--ratio needs --versus or --versus-path.")
    unit = running.covariate_values(regression.covariates, covariate)
    settings: dict[str, Any] = {
        "at": grouped(points, quantity, results[0].family, given),
        "covariates": unit,
        "average": average,
        "new_group": new_group,
        "level": level,
        "side": side,
        **given,
    }
    steps, other_steps = (
        running.read_path(regression.covariates, file) if file else None
        for file in (path, versus_path)
    )
    settings["path"] = steps
    if compares:  # What the other side does not name is as in --covariate and --path.
        other = running.covariate_values(regression.covariates, versus) or {}
        left = {name: x for name, x in (steps or {}).items() if name not in other}
        settings |= {
            "versus": (unit or {}) | other or None,
            "versus_path": other_steps or (left if left.keys() & {*regression.variables} else None),
            "kind": "ratio" if ratio else "difference",
        }
    tables = {r.method: _predicted(r, quantity, interval, settings) for r in results}
    tables = {
        m: t.droplevel("row") if "row" in t.index.names and t.index.nlevels > 1 else t
        for m, t in tables.items()
    }
    if as_json:
        predictions = {
            name: table.reset_index().to_dict("records") for name, table in tables.items()
        }
        show_json(
            {r.method: facts(r, level) | {"predictions": predictions[r.method]} for r in results}
        )
    else:
        causes = "".join(
            f" {word} {' and '.join(names)}"
            for word, names in (("of", given.get("cause")), ("without", given.get("without")))
            if names
        )
        net = f"{heading} " if (heading := scope(results[0].problem, given)) else ""
        title = f"{net}{quantity}{causes} under {results[0].family.name}"
        for name in unnamed_groupings(regression, unit or ()) if not average else ():
            title += f", in a {'new' if new_group else 'typical'} {name}"
        title += f", along {Path(path).name}" if path else ""
        title += f", with {100 * level:.4g}% {'intervals' if side == 'both' else f'{side} bounds'}"
        title = f"{settings['kind']} in {title}" if compares else title
        show(title, pd.concat(tables, names=["method"]), *notes_of(results))
