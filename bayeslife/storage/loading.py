"""Opening a saved fit or posterior."""

from __future__ import annotations

import json
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayeslife.data.observations import Reading
from bayeslife.errors import DataError
from bayeslife.families import catalogue
from bayeslife.families.family import Family, parts_of
from bayeslife.families.recipes import from_recipe
from bayeslife.frequentist.fit import Fit
from bayeslife.frequentist.inference import FitInference
from bayeslife.frequentist.settings import Settings
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.regression import Regression
from bayeslife.results import archive, identity
from bayeslife.results.archive import Contents
from bayeslife.schemes.registry import observations_from
from bayeslife.storage import format1

if TYPE_CHECKING:
    from bayeslife.bayes.posterior import Posterior


def load(
    path: str | PathLike, *, family: catalogue.FamilyLike | None = None
) -> Fit[Law | PairLaw] | Posterior:
    """Open a saved result.

    Nothing in the file is run as code. The rebuilt model is checked against the file's record of
    the saved one.

    Parameters
    ----------
    path
        The file.
    family
        If the model used a family class of your own, that family.

    Returns
    -------
    Fit or Posterior

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
    >>> fit.save("fit.nc")
    >>> bl.load("fit.nc").params.equals(fit.params)
    True
    """
    custom = None if family is None else catalogue.family(family)
    try:
        version, problem, contents = _rebuilt(path, custom)
        if version == 1:
            contents = format1.migrated(problem, contents, path)
        fit = _fit(problem, contents) if "fit" in contents.facts else None
        if "posterior" in contents.facts or fit is None:
            from bayeslife.storage.posteriors import restored

            result: Fit[Law | PairLaw] | Posterior = restored(problem, contents, fit)
        else:
            result = fit
    except (KeyError, TypeError, IndexError) as error:
        raise DataError(
            f"{path} is damaged: it does not hold a whole result ({error!r})."
        ) from error
    if version > 1 and not result.problem.gives(*result.inference.checksum()):
        raise identity.mismatch(path, "its log-likelihood")
    return result


def _rebuilt(path: str | PathLike, custom: Family | None) -> tuple[int, Problem, Contents]:
    """The file's format, its model rebuilt and confirmed, and the result as it was stored."""
    version, own, groups = archive.read(path)
    facts = json.loads(own.attrs["json"])

    def section(prefix: str) -> dict[str, np.ndarray]:
        return {
            n.removeprefix(prefix): own[n].values for n in own.data_vars if n.startswith(prefix)
        }

    family = from_recipe(facts["family"], custom)
    if custom is not None and custom not in parts_of(family):
        raise ValueError(f"{path} holds a result for {family.name}, not for {custom.name}.")
    data = observations_from(section("data."))
    data.reading = Reading(**facts["reading"]) if facts.get("reading") else None
    if "labels" in own:
        data.kept_labels = pd.Index(own["labels"].values.tolist(), name=facts["labels"])
    covariates = {}
    for i, described in enumerate(facts["covariates"]):
        column = own[f"covariate.{i}"].values
        column = column.astype(float) if column.dtype.kind == "f" else column
        if "levels" in described:
            column = pd.Categorical.from_codes(column, levels := described["levels"])
            if not described["ordered"]:
                column = np.array(levels if version > 1 else format1.as_text(levels), dtype=object)[
                    column.codes
                ]
        covariates[described["name"]] = column
    table = pd.DataFrame(covariates, index=range(len(data))) if facts["formulas"] else None
    kind = format1.Format1Regression if facts.get("format1_formulas", version == 1) else Regression
    # Its warnings were given at the fit, and are notes.
    problem = Problem(data, family, None, facts["formulas"], table, kind, warns=False)
    if version > 1:
        identity.confirm(problem, identity.Record(facts["identity"], section("identity.")), path)
    fixed = {
        format1.present_name(name, problem.names): value for name, value in facts["fixed"].items()
    }
    problem.hold(fixed)
    return version, problem, Contents(facts["result"], section("result."), groups)


def _fit(problem: Problem, contents: Contents) -> Fit:
    arrays, facts, centred = contents.arrays, contents.facts["fit"], problem.centred_names
    names = pd.Index(problem.names)
    inference = FitInference(
        problem,
        facts["method"],
        Settings(**facts.get("settings", {})),
        dict(zip(centred, arrays["centred"].tolist(), strict=True)),
        facts["loglik"],
        params=pd.Series(arrays["params"], names, float, "estimate"),
        se=pd.Series(arrays["se"], names, name="se"),
        cov=pd.DataFrame(arrays["cov"], names, names),
        converged=facts["converged"],
        at_boundary=facts["at_boundary"],
        notes=facts["notes"],
        trace=arrays["trace"],
        design_effects=facts.get("design_effects", []),
        sampling=dict(zip(centred, arrays["draws"], strict=True)) if "draws" in arrays else None,
    )
    return Fit(inference)
