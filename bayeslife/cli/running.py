"""Running the methods that a command asks for, and writing its files."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayeslife.cli.options import number
from bayeslife.cli.output import tell
from bayeslife.cli.quantities import Requested
from bayeslife.cli.source import Source, open_source
from bayeslife.environment import UnavailableError
from bayeslife.errors import DataError, NoEstimateError, check_level, unknown
from bayeslife.families.family import Family
from bayeslife.files.numbers import EVENT_WORDS, column_name
from bayeslife.files.table import read_table
from bayeslife.files.vocabulary import NO_WORDS, YES_WORDS
from bayeslife.files.writing import check_writable
from bayeslife.frequentist.fit import Fit
from bayeslife.frequentist.fitting import fit_problem
from bayeslife.frequentist.registry import METHODS, estimators_of, find_estimator
from bayeslife.likelihood.problem import Problem
from bayeslife.report.rivals import Rivals
from bayeslife.results.archive import is_ours
from bayeslife.selection import comparison
from bayeslife.selection.comparison import UNCONVERGED
from bayeslife.storage.loading import load

if TYPE_CHECKING:
    from bayeslife.bayes.posterior import Posterior
    from bayeslife.selection.comparison import Attempt

_MANY_ROWS = 20_000
"""The most rows that are sampled by default; with more, sampling takes minutes."""


def assignments(texts: Sequence[str] | None, option: str) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts or []]
    if bad := [name for name, sign, _ in pairs if not sign]:
        raise ValueError(f"{option} takes NAME=VALUE; got {bad[0]!r}.")
    return {name.strip(): value.strip() for name, _, value in pairs}


def fixed_values(options: dict[str, Any]) -> dict[str, float | str]:
    """The values of ``--fixed``. One that starts with a letter names a parameter to tie to."""
    return {
        name: value if value[:1].isalpha() else number(value, "--fixed")
        for name, value in assignments(options["fixed"], "--fixed").items()
    }


def read_covariates(fitted: pd.DataFrame, file: Path) -> dict[str, pd.Series]:
    """A file's rows, with each covariate named as in the fit, and as text if it was text there."""
    table, names = read_table(file), {column_name(name): name for name in fitted}
    for notice in table.notices:
        tell(f"Warning: {notice}")
    worded = {x for x, name in names.items() if isinstance(fitted[name].iloc[0], str)}
    return {
        names.get(x, x): table.written(x) if x in worded else table.frame[x] for x in table.cells
    }


def covariate_values(fitted: pd.DataFrame, texts: Sequence[str] | None) -> dict[str, object] | None:
    names = {column_name(name): name for name in fitted}
    values: dict[str, object] = {}
    for written, text in assignments(texts, "--covariate").items():
        name = names.get(column_name(written), written)
        values[name] = text
        if name in fitted and not isinstance(fitted[name].iloc[0], str):
            words = EVENT_WORDS | dict.fromkeys(YES_WORDS, 1) | dict.fromkeys({"f", *NO_WORDS}, 0)
            values[name] = number(str(words.get(text.lower(), text)), f"--covariate {name}")
    return values or None


def checked_source(data: str, options: dict[str, Any]) -> Source:
    """Read the data, refusing bad outputs first, and then a ``--covariate`` not in the formula."""
    _check_outputs(options)
    source = open_source(data, options)
    if source.covariates is not None:
        for name in covariate_values(source.covariates, options["covariate"]) or {}:
            if name not in source.covariates:
                raise ValueError(unknown("covariate", name, list(source.covariates)))
    return source


def sampler_options(options: dict[str, Any]) -> dict[str, Any]:
    return {"random_seed": options["seed"], "progressbar": sys.stderr.isatty()}


def _is_page(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.search(rb"<!doctype html|<html", file.read(1000), re.IGNORECASE))


def _same_file(first: Path, second: Path) -> bool:
    both = first.exists() and second.exists()
    return first.samefile(second) if both else first.resolve() == second.resolve()


def report_times(options: dict[str, Any]) -> list[float]:
    times = [number(text, "--at") for text in options["at"] or []]
    if not all(map(isfinite, times)):
        raise ValueError("--at needs finite times.")
    return times


def _check_outputs(options: dict[str, Any]) -> None:
    """Refuse before the work, not after it, a file that cannot or should not be written."""
    check_level(options["level"])
    for option in ("at", "covariate", "quantity"):
        if options[option] and not options["report"]:
            raise ValueError(
                f"--{option} is for --report. To print a figure, use bayeslife predict."
            )
    if options["covariate"] and not options["formula"]:
        raise ValueError("--covariate needs a --formula that uses it.")
    if len(assignments(options["covariate"], "--covariate")) < len(options["covariate"] or []):
        raise ValueError("--covariate describes one unit; give each name once.")
    report_times(options)
    for text in options["quantity"] or ():
        Requested.read(text)
    kinds = {"report": (_is_page, "an HTML page"), "save": (is_ours, "a saved result")}
    paths = {option: Path(options[option]) for option in kinds if options[option]}
    if len(paths) == 2 and _same_file(*paths.values()):
        raise ValueError("--save and --report name the same file. Give each its own.")
    for option, path in paths.items():
        if _same_file(path, Path(options["data"])):
            raise ValueError(f"Writing {path} would overwrite the data. Choose another name.")
        check_writable(path)
        is_of_kind, kind = kinds[option]
        if path.exists() and path.stat().st_size and not is_of_kind(path):
            raise ValueError(
                f"{path} exists and is not {kind}, so --{option} will not overwrite it. Choose "
                "another name, or delete it."
            )


def check_methods(methods: Sequence[str]) -> None:
    for method in methods:
        if method not in (*METHODS, "bayes"):
            raise ValueError(unknown("method", method, [*METHODS, "bayes"]))


def run_methods(
    source: Source, family: Family, methods: Sequence[str] | None, options: dict[str, Any]
) -> list[Fit | Posterior]:
    """A result for each method, the posterior last. By default EM, ML and Bayes."""
    problem = Problem(source.data, family, fixed_values(options), source.formula, source.covariates)
    chosen = list(dict.fromkeys(methods or _usual_methods(problem)))
    check_methods(chosen)
    classical = [method for method in chosen if method != "bayes"]
    for method in classical:
        find_estimator(problem.family, method)
    results: list[Fit | Posterior] = []
    for method in classical:
        tell(f"Fitting {problem.family.name} by {method}")
        try:
            results.append(fit_problem(problem, method))
        except DataError as error:
            if methods or (method == "ml" and not isinstance(error, NoEstimateError)):
                raise
            tell(f"Skipped {method}: {error}")
    if "bayes" in chosen:
        tell("Sampling the posterior")
        try:
            from bayeslife.bayes.sampling import sample_problem
        except UnavailableError as error:
            if methods or not results:
                raise
            tell(f"Skipped bayes: {error}")
        else:
            results.append(sample_problem(problem, None, sampler_options(options)))
    return results


def loaded(path: str, options: dict[str, Any], refused: Collection[str] = ()) -> Fit | Posterior:
    """A saved result, for a command that could also have read data and fitted a model."""
    if options["cause"]:
        raise ValueError("--cause names a column of the data. To predict for a cause, give --of.")
    if options["background"]:
        raise ValueError(
            "--background names a column of the data. To predict overall figures, give "
            "--background-hazard."
        )
    model = ("family", "method", "fixed", "formula", "cluster", "missing", *refused)
    if any(options[name] for name in model):
        raise ValueError("A saved result has its own model; leave out the options that set one.")
    return load(path)


def chosen_family(source: Source, options: dict[str, Any]) -> Family:
    """The family that was named, or else the best by AIC."""
    name = options["family"]
    return source.family(name) if name else best(*rank(source, None, options)).family


def _usual_methods(problem: Problem) -> list[str]:
    if problem.regression.groups and not problem.marginal:
        return ["bayes"]
    if problem.scheme.clusters is not None:
        return ["ml"]
    if len(problem.data) > _MANY_ROWS:
        tell("With this many rows only ml is run by default; --method asks for others.")
        return ["ml"]
    usual = (
        name
        for name, estimator in estimators_of(problem.family).items()
        if estimator.maximises_likelihood
        and (estimator.takes_covariates or not problem.regression.formulas)
    )
    return [*sorted(usual), "bayes"]


@contextmanager
def writing_files(
    results: Sequence[Fit | Posterior], rivals: Callable[[], Rivals], options: dict[str, Any]
) -> Iterator[None]:
    """Let the caller print, then save, then report. Each happens even if another fails."""

    def report() -> None:
        from bayeslife.report.page import write_report

        fitted = results[-1].problem.regression.covariates
        unit, at = covariate_values(fitted, options["covariate"]), report_times(options)
        family = results[-1].family
        asked = {x: Requested.read(x).settings(family) for x in options["quantity"] or ()}
        write_report(options["report"], results, rivals(), options["level"], at, unit, asked)
        tell(f"Wrote {options['report']}")

    def save() -> None:
        results[-1].save(options["save"])
        tell(f"Saved the {results[-1].method} result to {options['save']}")

    with ExitStack() as afterwards:
        for option, write in (("report", report), ("save", save)):
            if options[option]:
                afterwards.callback(write)
        yield


def fit_all(
    source: Source, families: list[Family] | None, options: dict[str, Any], bayes: bool = False
) -> dict[str, Attempt]:
    sampling = sampler_options(options) | {"progressbar": False} if bayes else None
    fixed, formula = fixed_values(options), source.formula
    return comparison.fit_all(source.data, families, sampling, fixed, formula, source.covariates)


def rank(
    source: Source, families: list[Family] | None, options: dict[str, Any], bayes: bool = False
) -> tuple[dict[str, Attempt], pd.DataFrame]:
    tell("Comparing families")
    results = fit_all(source, families, options, bayes)
    return results, comparison.ranking(results)


def best(results: dict[str, Attempt], ranking: pd.DataFrame) -> Fit | Posterior:
    """The best-ranked result whose search converged, if any did."""
    usable = ranking.index[ranking["aic"].notna() & ~ranking["note"].str.contains(UNCONVERGED)]
    first = usable[0] if len(usable) and "elpd_loo" not in ranking else ranking.index[0]
    if isinstance(found := results[first], str):
        raise DataError(found)
    return found
