"""Running many replicates, with a checkpoint."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from bayeslife.errors import DataError, FitWarning
from bayeslife.executors import Executor, run_jobs
from bayeslife.families.custom import same_signature
from bayeslife.families.family import Family
from bayeslife.files.writing import replace_file
from bayeslife.likelihood.problem import Problem
from bayeslife.randomness import seeds

if TYPE_CHECKING:
    from bayeslife.bayes.own_priors import OwnPriors
    from bayeslife.bayes.posterior import Posterior

_SIGNATURES = "signatures"
T = TypeVar("T")


def _check_header(path: Path, stored: str, header: str, priors: list[dict[str, str]]) -> None:
    wanted = json.loads(header)
    try:
        found = dict(json.loads(stored))
    except (ValueError, TypeError):
        found = {}
    theirs, ours = (each.pop(_SIGNATURES, None) for each in (found, wanted))
    same = any(found == wanted | {"priors": each} for each in priors)
    if not same or (theirs and not same_signature(theirs, ours or [])):
        raise ValueError(f"{path} is not a checkpoint of this study. Choose another file.")
    if ours and not theirs:
        warnings.warn(
            f"{path} is from an earlier bayeslife, and knows your family only by its name. If the "
            "family has changed since, delete the file.",
            FitWarning,
            stacklevel=5,
        )


def _resume(path: Path, header: str, priors: list[dict[str, str]]) -> dict[int, Any]:
    """The outcomes already in a checkpoint, which is left holding only whole lines."""
    *lines, _unfinished = (
        path.read_text().split("\n") if path.exists() and path.stat().st_size else [header, ""]
    )
    _check_header(path, lines[0] if lines else "", header, priors)
    try:
        done = dict(json.loads(line) for line in lines[1:])
    except (ValueError, TypeError) as error:
        raise DataError(f"The checkpoint {path} is damaged: {error}.") from error
    replace_file(path, "\n".join([*lines, ""]).encode())
    return done


def run_replicates(
    job: Callable[[np.random.SeedSequence], T],
    settings: dict[str, object],
    families: Sequence[Family],
    replicates: int,
    random_seed: int,
    executor: Executor,
    checkpoint: str | PathLike | None,
    progress: bool | None,
) -> list[T]:
    """Each replicate's outcome, as JSON. ``settings`` and ``families`` identify the checkpoint."""
    if replicates < 2:
        raise ValueError(f"replicates must be at least 2; got {replicates}.")
    if signatures := [number for family in families for number in family.signature()]:
        settings = settings | {_SIGNATURES: signatures}
    priors = _fingerprints(cast("OwnPriors | None", settings["priors"]))
    settings = settings | {"priors": priors[0]}
    header = json.dumps(
        {"bayeslife checkpoint": 1, "seed": random_seed, **settings}, default=repr, sort_keys=True
    )
    done = {} if checkpoint is None else _resume(Path(checkpoint), header, priors)
    waiting = {i: seed for i, seed in seeds(random_seed, replicates).items() if i not in done}
    for i, outcome in run_jobs(job, waiting, executor, "Simulating", progress):
        done[i] = outcome
        if checkpoint is not None:
            with Path(checkpoint).open("a") as file:
                file.write(json.dumps([i, outcome]) + "\n")
    return [done[i] for i in range(replicates)]


def sample_quietly(
    problem: Problem,
    priors: OwnPriors | None,
    options: Mapping[str, object],
    rng: np.random.Generator,
) -> Posterior:
    from bayeslife.bayes.sampling import sample_problem

    return sample_problem(problem, priors, {"progressbar": False, **options, "random_seed": rng})


def _fingerprints(priors: OwnPriors | None) -> list[dict[str, str]]:
    """As a checkpoint is written now, and as an earlier one holds them."""
    if not priors:
        return [{}]
    from bayeslife.bayes.fingerprints import fingerprint, format1_fingerprint
    from bayeslife.bayes.own_priors import checked_prior

    now = {name: fingerprint(checked_prior(name, prior)) for name, prior in priors.items()}
    return [now, {name: format1_fingerprint(prior) for name, prior in priors.items()}]
