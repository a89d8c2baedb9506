"""Running the methods that a command asks for, and writing its files."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayeslife.cli.output import tell
from bayeslife.cli.source import Source
from bayeslife.errors import DataError, NoEstimateError, unknown
from bayeslife.frequentist.estimators import METHODS, check_method, methods_of
from bayeslife.frequentist.fitting import fit_problem
from bayeslife.likelihood.problem import Problem

_MANY_ROWS = 20_000


def assignments(texts: Sequence[str] | None, option: str) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts or []]
    if bad := [name for name, sign, _ in pairs if not sign]:
        raise ValueError(f"{option} takes NAME=VALUE; got {bad[0]!r}.")
    return {name.strip(): value.strip() for name, _, value in pairs}


def number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{option} needs a number; got {text!r}.") from None


def fixed_values(options: dict[str, Any]) -> dict[str, float]:
    return {
        name: number(value, "--fixed")
        for name, value in assignments(options["fixed"], "--fixed").items()
    }


def sampler_options(options: dict[str, Any]) -> dict[str, Any]:
    return {"random_seed": options["seed"], "progressbar": sys.stderr.isatty()}


def check_outputs(options: dict[str, Any]) -> None:
    """Refuse before the work, not after it, a file that cannot be written or is the input."""
    for path in filter(None, (options["report"], options["save"])):
        if not Path(path).resolve().parent.is_dir() or Path(path).is_dir():
            raise ValueError(f"Cannot write {path}: it is a folder, or its folder does not exist.")
        if Path(path).resolve() == Path(options["data"]).resolve():
            raise ValueError(f"Writing {path} would overwrite the data. Choose another name.")


def check_methods(methods: Sequence[str]) -> None:
    for method in methods:
        if method not in (*METHODS, "bayes"):
            raise ValueError(unknown("method", method, [*METHODS, "bayes"]))


def run_methods(
    source: Source, family: str, methods: Sequence[str] | None, options: dict[str, Any]
) -> list[Any]:
    """A result for each method, the posterior last. By default EM, ML and Bayes."""
    problem = Problem(source.data, family, fixed_values(options), source.formula, source.covariates)
    chosen = list(dict.fromkeys(methods or _usual_methods(problem)))
    check_methods(chosen)
    classical = [method for method in chosen if method != "bayes"]
    for method in classical:
        check_method(problem.family, method)
    results: list[Any] = []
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
        from bayeslife.bayes.sampling import sample_problem

        results.append(sample_problem(problem, None, sampler_options(options)))
    return results


def _usual_methods(problem: Problem) -> list[str]:
    if problem.regression.groups:
        return ["bayes"]
    if len(problem.data) > _MANY_ROWS:
        tell("With this many rows only ml is run by default; --method asks for others.")
        return ["ml"]
    with_em = "em" in methods_of(problem.family) and not problem.regression.formulas
    return ["em", "ml", "bayes"] if with_em else ["ml", "bayes"]


def write_files(
    source: Source, results: Sequence[Any], ranking: pd.DataFrame | None, options: dict[str, Any]
) -> None:
    if options["save"]:
        results[-1].save(options["save"])
        tell(f"Saved the {results[-1].method} result to {options['save']}")
    if options["report"]:
        from bayeslife.analysis.report import write_report

        write_report(options["report"], source.title, source.columns, results, ranking)
        tell(f"Wrote {options['report']}")
