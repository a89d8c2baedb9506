"""The commands. Each hands its options on as one dictionary."""

from importlib.metadata import version
from typing import Annotated

import pandas as pd
from typer import Argument, Context, Exit, Option, Typer

from bayeslife.cli import options as o
from bayeslife.cli import running
from bayeslife.cli.check import check
from bayeslife.cli.output import facts, reading_of, show, show_json, tell
from bayeslife.cli.predict import predict
from bayeslife.data import datasets as bundled
from bayeslife.errors import DataError
from bayeslife.families import catalogue
from bayeslife.frequentist.fit import Fit
from bayeslife.frequentist.registry import estimators_of
from bayeslife.likelihood.regression import formula_targets
from bayeslife.report.rivals import Rivals
from bayeslife.report.side_by_side import notes_of, side_by_side, sources_of_intervals
from bayeslife.results.centred import note_on_centred_rows
from bayeslife.results.inference import COLUMNS
from bayeslife.results.ratios import has_ratios
from bayeslife.schemes.registry import scheme_of
from bayeslife.selection import comparison
from bayeslife.selection.comparison import usual_families

app = Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        show(f"bayeslife {version('bayeslife')}")
        raise Exit


@app.callback()
def _general_options(
    _: Annotated[
        bool,
        Option("--version", help="Print the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Lifetime models by maximum likelihood and Bayes."""


Methods = Annotated[
    list[str] | None,
    Option(help="Repeatable: ml, em, bayes and others. By default em, ml and bayes."),
]


@app.command()
@o.reads_data
def fit(
    context: Context,
    data: o.Data,
    family: o.FamilyName = None,
    method: Methods = None,
    formula: o.Formula = None,
    fixed: o.Fixed = None,
    cluster: o.Cluster = None,
    level: o.Level = 0.95,
    priors: Annotated[bool, Option("--priors", help="Also print the priors.")] = False,
    seed: o.Seed = None,
    as_json: o.Json = False,
    report: o.Report = None,
    at: o.At = None,
    covariate: o.Unit = None,
    quantity: o.Quantities = None,
    save: o.Save = None,
    **_: object,
) -> None:
    """Fit one family, and set the methods' answers side by side."""
    options, ranking = context.params, None
    source = running.checked_source(data, options)
    if family is None and not source.data.failures.any():
        raise DataError(
            "With no failure, laws cannot be ranked. Choose one, as in --family weibull."
        )
    if family is None:
        tried, ranking = running.rank(source, None, options)
        chosen = running.best(tried, ranking).family
    else:
        chosen = source.family(family)
    results = running.run_methods(source, chosen, method, options)

    def ranked() -> Rivals:
        """The ranked rivals. Fixed values apply only to the chosen family, whose names they use."""
        if ranking is not None and not fixed:
            return Rivals(tried, ranking, picked=True)
        name = results[0].family.name
        usual = usual_families(source.data, source.formula)
        comparable = (each for each in usual if not scheme_of(source.data).seen_by(each)[1])
        targets = results[0].problem.regression.formulas.keys()
        rivals = [x for x in comparable if x.name != name and targets <= set(formula_targets(x))]
        own = running.fit_all(source, [chosen], options)
        others = running.rank(source, rivals, options | {"fixed": None})[0] if rivals else {}
        return Rivals(own | others, comparison.ranking(own | others), picked=family is None)

    with running.writing_files(results, ranked, options):
        if as_json:
            show_json({result.method: facts(result, level) for result in results})
            return
        show(source.describe(), side_by_side(results, level))
        if sources := sources_of_intervals(results):
            means = ", whose rows are its mean and SD" * (results[-1].method == "bayes")
            show(f"{100 * level:.4g}% intervals: {sources}{means}.")
        show(*note_on_centred_rows(results[0].problem))
        if has_ratios(results[0].problem.regression):
            ratios = pd.concat({r.method: r.ratios(level) for r in results}, names=["method"])
            if len(results) > 1:  # Side by side, each method's own columns would not fit a screen.
                ratios = ratios[[name for name in ratios if name in (*COLUMNS, "p_value")]]
            show(*[ratios] * bool(len(ratios)))
        show(
            *(r.inference.headline() for r in results), *notes_of(results, source.reading.warnings)
        )
        if priors and not isinstance(results[-1], Fit):
            show("", "Priors, as Normal(mean, SD):", repr(results[-1].priors))


@app.command()
@o.reads_data
def compare(
    context: Context,
    data: o.Data,
    family: Annotated[
        list[str] | None, Option(help="Repeatable. By default, a set that suits the data.")
    ] = None,
    method: Annotated[list[str] | None, Option(help="ml, the default; bayes adds LOO.")] = None,
    formula: o.Formula = None,
    fixed: o.Fixed = None,
    level: o.Level = 0.95,
    seed: o.Seed = None,
    as_json: o.Json = False,
    report: o.Report = None,
    at: o.At = None,
    covariate: o.Unit = None,
    quantity: o.Quantities = None,
    save: o.Save = None,
    **_: object,
) -> None:
    """Rank families, best first. A report or a saved file is about the best."""
    options = context.params
    if set(method or []) - {"ml", "bayes"}:
        raise ValueError("compare takes --method ml or --method bayes.")
    source = running.checked_source(data, options)
    chosen = [source.family(text) for text in family or []]
    results, ranking = running.rank(
        source, chosen or None, options, bayes="bayes" in (method or [])
    )
    best = running.best(results, ranking)
    kept = [result for result in (getattr(best, "mle", None), best) if result]
    with running.writing_files(kept, lambda: Rivals(results, ranking, picked=True), options):
        if as_json:
            rows = ranking.to_dict("index")
            for name, result in results.items():
                mle = getattr(result, "mle", result)
                rows[name]["params"] = mle.params.to_dict() if isinstance(mle, Fit) else None
                rows[name]["reading"] = reading_of(source.data)
            show_json(rows)
            return
        notes = (f"{name}: {note}" for name, note in ranking["note"].items() if note)
        show(source.describe(), ranking.drop(columns="note"), *notes)


app.command()(predict)
app.command()(check)


@app.command()
def families(as_json: o.Json = False) -> None:
    """List the families, with their parameters and methods."""
    rows = {}
    for name, entry in catalogue.CATALOGUE.items():
        needed = {option.name: option.example for option in entry.options if option.example}
        family = catalogue.family(name, **needed)
        single = "real line" if family.real_line else "lifetimes"
        rows[name + "".join(f":{option}={option.upper()}" for option in needed)] = {
            "data": "pairs" if family.dimension == 2 else single,
            "parameters": list(family.names),
            "methods": [*estimators_of(family), "bayes"],
        }
    if as_json:
        show_json(rows)
    else:
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("family")
        show(table.map(lambda cell: cell if isinstance(cell, str) else " ".join(cell)))


@app.command()
def datasets(
    name: Annotated[str | None, Argument(help="Print this data set as CSV.")] = None,
    as_json: o.Json = False,
) -> None:
    """List the bundled data sets, with their sources."""
    if name is not None:
        tell(bundled.describe(name))
        table = bundled.load(name)
        show_json(table.to_dict("list")) if as_json else print(table.to_csv(index=False), end="")
    elif as_json:
        show_json({name: bundled.describe(name) for name in bundled.names()})
    else:
        show(*(f"{name}: {bundled.describe(name)}\n" for name in bundled.names()))
