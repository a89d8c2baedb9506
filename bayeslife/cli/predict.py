"""The command that predicts."""

from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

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
from bayeslife.results.predictor import Predictor
from bayeslife.results.quantities.options import scope
from bayeslife.results.quantities.registry import QUANTITIES
from bayeslife.selection import averaging

if TYPE_CHECKING:
    from bayeslife.bayes.posterior import Posterior


def _predicted(model: Predictor, quantity: str, settings: dict[str, Any]) -> pd.DataFrame:
    if quantity != LIFE_TABLE:
        return (model.contrast if "versus" in settings else model.predict)(quantity, **settings)
    used = {n: x for n, x in settings.items() if n in signature(model.life_table).parameters}
    given = {**settings, "side": settings["side"] != "both"}
    for name, value in given.items():
        if value is not None and value is not False and name not in ("at", *used):
            raise ValueError(f"A life table takes no --{o.flag_of(name)}.")
    return model.life_table(settings["at"], **used)


def _results(data: str, options: dict[str, Any]) -> "list[tuple[Fit | Posterior, ...]]":
    """For each method, its result and those that are to be averaged with it."""
    others = options["average_with"] or ()
    if is_archive(data):
        return [tuple(running.loaded(path, options) for path in (data, *others))]
    source, methods = open_source(data, options), options["method"] or ["ml"]
    families = dict.fromkeys([running.chosen_family(source, options), *map(source.family, others)])
    return list(
        zip(*(running.run_methods(source, x, methods, options) for x in families), strict=True)
    )


def _units_asked(
    fitted: pd.DataFrame, needed: list[str], options: dict[str, Any]
) -> dict[str, Any]:
    """The arguments that name the units, and any that they are compared with."""
    rows, steps, other_steps = (
        running.read_covariates(fitted, options[name]) if options[name] else {}
        for name in ("rows", "path", "versus_path")
    )
    unit = rows | (running.covariate_values(fitted, options["covariate"]) or {})
    settings = {"covariates": unit or None, "path": steps or None}
    if not (options["versus"] or other_steps):
        for flag in (flag for flag in ("ratio", "waning") if options[flag]):
            raise ValueError(f"--{flag} needs --versus or --versus-path.")
        return settings
    # What the other side does not name is as in --rows, --covariate and --path.
    other = running.covariate_values(fitted, options["versus"]) or {}
    left = {name: x for name, x in steps.items() if name not in other}
    return settings | {
        "versus": unit | other or None,
        "versus_path": other_steps or (left if left.keys() & {*needed} else None),
        "kind": "ratio" if options["ratio"] else "difference",
        "waning": options["waning"] and read_point(options["waning"], "--waning"),
    }


def _title(
    model: Predictor, quantity: str, settings: dict[str, Any], options: dict[str, Any]
) -> str:
    causes = "".join(
        f" {word} {' and '.join(names)}"
        for word, names in (("of", settings.get("cause")), ("without", settings.get("without")))
        if names
    )
    words = [scope(model.problem, settings), "discounted" * ("discount" in settings), quantity]
    law = model.family.name
    if isinstance(model, averaging.Average):
        weights = ", ".join(f"{name} ({weight:.2f})" for name, weight in model.weights.items())
        law = f"the average of {weights}"
    title = f"{' '.join(filter(None, words))}{causes} under {law}"
    unnamed = unnamed_groupings(model.problem.regression, settings["covariates"] or ())
    for name in () if settings["average"] else unnamed:
        title += f", in a {'new' if settings['new_group'] else 'typical'} {name}"
    title += f", along {Path(options['path']).name}" if options["path"] else ""
    title += f", given survival to {options['given']}" if options["given"] else ""
    title += f", waning from {options['waning'].replace(',', ' to ')}" if options["waning"] else ""
    if options["interval"] != "none":
        bounds = "intervals" if options["side"] == "both" else f"{options['side']} bounds"
        title += f", with {100 * options['level']:.4g}% {bounds}"
    return f"{settings['kind']} in {title}" if "kind" in settings else title


def _as_plain(model: Predictor, table: pd.DataFrame, level: float) -> dict[str, object]:
    predictions = {"predictions": table.reset_index().to_dict("records")}
    if not isinstance(model, averaging.Average):
        return facts(cast("Fit | Posterior", model), level) | predictions
    members = {x: facts(cast("Fit | Posterior", each), level) for x, each in model.results.items()}
    return {"weights": model.weights.to_dict(), "results": members, **predictions}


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
    rows: Annotated[
        Path | None, Option(help="A file of covariates, with a row for each unit to predict.")
    ] = None,
    paired: Annotated[
        str | None, Option(help="A column of --rows, with each one's own --at.", metavar="COLUMN")
    ] = None,
    waning: Annotated[
        str | None, Option(help="With --versus: when the effect wears off, as 5,10.")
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
    interval: Annotated[
        str | None, Option(help="For a fit: profile, wald or bootstrap. Or none.")
    ] = None,
    draws: Annotated[
        int | None, Option(help="Print so many draws as CSV, and no intervals.", min=1)
    ] = None,
    average_with: Annotated[
        list[str] | None, Option(help="Repeatable: another family, or another saved result.")
    ] = None,
    weighting: Annotated[
        str, Option(help="With --average-with: aic, stacking, or numbers as 3,1.")
    ] = "aic",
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
    options, points = context.params, [read_point(text) for text in at or []]
    if weighting != "aic" and not average_with:
        raise ValueError("--weighting needs --average-with.")
    results = _results(data, options)
    weights = read_point(weighting, "--weighting") if "," in weighting else weighting
    models: dict[str, Predictor] = {
        own.method: averaging.average([own, *others], weights) if others else own
        for own, *others in results
    }
    model = models[results[-1][0].method]
    quantity = quantity or ("cumhazard" if model.problem.scheme.recurs else "survival")
    quantity, chosen = quantity.replace("_", "-"), o.quantity_options(options)
    needed = list(
        dict.fromkeys(x for each in results[0] for x in each.problem.regression.variables)
    )
    of_own_rows = quantity in QUANTITIES and QUANTITIES[quantity].needs_data(at or None)
    if needed and not (covariate or rows or average or path or of_own_rows):
        raise ValueError(
            "This model has covariates. Give --average, or --covariate NAME=VALUE for: "
            f"{', '.join(needed)}."
        )
    settings = _units_asked(model.fitted_covariates, needed, options) | chosen
    settings |= {"at": grouped(points, quantity, model.family, chosen)}
    settings |= {"average": average, "new_group": new_group}
    if paired:
        if at or not rows or paired not in settings["covariates"]:
            raise ValueError("--paired names a column of --rows, and takes the place of --at.")
        settings |= {"at": settings["covariates"][paired], "paired": True}
    if draws:
        if len(models) > 1 or as_json or quantity == LIFE_TABLE:
            raise ValueError("--draws prints one method's draws of one quantity, as CSV.")
        found = model.draws(quantity, n=draws, random_seed=seed or 0, **settings)
        return print(found.to_dataframe().to_csv(lineterminator="\n"), end="")
    tables, settings = {}, settings | {"level": level, "side": side}
    for own, *_others in results:
        asked = {"interval": interval if isinstance(own, Fit) or interval == "none" else None}
        table = _predicted(models[own.method], quantity, settings | asked)
        alone = "row" in table.index.names and table.index.nlevels > 1 and not rows
        tables[own.method] = table.droplevel("row") if alone else table
    if as_json:
        return show_json({x: _as_plain(models[x], table, level) for x, table in tables.items()})
    title = _title(model, quantity, settings, options)
    notes = notes_of([result for each in results for result in each])
    return show(title, pd.concat(tables, names=["method"]), *notes)
