"""Running NUTS, by nutpie, by PyMC, or on JAX."""

from __future__ import annotations

import multiprocessing
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import nutpie
import pymc as pm
import xarray as xr

from bayeslife.bayes.compilation import compile_mode, nutpie_model
from bayeslife.bayes.log_posterior import POINT, LogPosterior
from bayeslife.bayes.options import Options
from bayeslife.bayes.problem import BayesianProblem
from bayeslife.bayes.sampler_options import DEPTH_ON_JAX
from bayeslife.bayes.sampler_stats import USUAL_DEPTH, saturated
from bayeslife.bayes.starts import Starts
from bayeslife.distributions.compat import LOW_RANK, InferenceData, groups_of, new_model

_OF_LOW_RANK = {"mass_matrix_gamma", "mass_matrix_eigval_cutoff"}
_OF_AN_ADAPTATION = {
    "adaptation", "low_rank_modified_mass_matrix", "transform_adapt", "use_grad_based_mass_matrix",
}  # fmt: skip
"""The options by which a user chooses how nutpie adapts its mass matrix."""
_MOST_LOW_RANK = 60


class Run(NamedTuple):
    points: np.ndarray
    stats: xr.Dataset
    warmup: Run | None = None


def run(
    bayesian: BayesianProblem, starts: Starts, seed: int, options: Options, settings: dict[str, Any]
) -> Run:
    """Run the chains. ``settings`` are the given options, over the defaults and any remedy."""
    on_jax = options.sampler in DEPTH_ON_JAX
    for package in [options.sampler] if on_jax else ["jax"] * (settings.get("backend") == "jax"):
        if not find_spec(package):
            raise ImportError(f"This needs {package}: install bayeslife with its extra, [jax].")
    runner = _on_jax if on_jax else _by_nutpie if options.sampler == "nutpie" else _by_pymc
    try:
        with new_model():  # PyMC compiles under the open model's settings, such as check_bounds.
            groups = groups_of(runner(bayesian, starts, seed, options, dict(settings)))
    except (TypeError, AttributeError) as error:
        if not options.unchecked:
            raise
        raise ValueError(
            f"The {options.sampler} sampler failed with {', '.join(options.unchecked)} among its "
            f"options. Check each name and value against its documentation. It said: {error}"
        ) from error
    found = _unpacked(groups, "", starts)
    whole = found.points.shape[:2] == (settings["chains"], settings["draws"])
    if not whole or np.isnan(found.points).any():
        raise KeyboardInterrupt  # The sampler caught it, and returned unfinished chains.
    if on_jax:
        depth = settings.get("max_treedepth", USUAL_DEPTH)
        # The first of a pair of depths is the warm-up's.
        depth = np.ravel(options.passed_on.get(DEPTH_ON_JAX[options.sampler], depth))[-1]
        found.stats["reached_max_treedepth"] = saturated(found.stats["n_steps"], depth)
    found.stats.attrs["sampler"] = options.sampler
    kept = not settings.get("discard_tuned_samples", True)
    return found._replace(warmup=_unpacked(groups, "warmup_", starts) if kept else None)


def _unpacked(groups: dict[str, xr.Dataset], prefix: str, starts: Starts) -> Run:
    stats = groups[f"{prefix}sample_stats"]
    plain = {
        name: (values.dims, values.data)
        for name, values in stats.variables.items()
        if values.dtype.kind in "biuf"
    }
    points = np.asarray(groups[f"{prefix}posterior"][POINT].values)
    return Run(starts.whitening.points(points) if starts.whitening else points, xr.Dataset(plain))


def _by_nutpie(
    bayesian: BayesianProblem, starts: Starts, seed: int, options: Options, settings: dict[str, Any]
) -> InferenceData:
    settings["progress_bar"] = bool(settings.pop("progressbar"))
    settings["save_warmup"] = not settings.pop("discard_tuned_samples", True)
    if "max_treedepth" in settings:
        settings["maxdepth"] = settings.pop("max_treedepth")
    backend, whitening = settings.pop("backend", None), starts.whitening
    start = (lambda seed: whitening.scores(starts(seed))) if whitening else starts
    model = nutpie_model(bayesian, start, backend, whitening)
    own = options.passed_on
    if own.keys().isdisjoint(_OF_AN_ADAPTATION) and (not whitening or own.keys() & _OF_LOW_RANK):
        # Groups' effects are many and nearly independent, and a low-rank matrix only fits noise.
        many = bayesian.sampled_terms and bayesian.size > _MOST_LOW_RANK
        own = own if many and own.keys().isdisjoint(_OF_LOW_RANK) else LOW_RANK | own
    return nutpie.sample(model, seed=seed, **own, **settings)


class _Stop(BaseException):
    """Ctrl-C, under a name that PyMC does not catch: it would go on with the next chain."""


@contextmanager
def _interruptible() -> Iterator[None]:
    def stop(*_: object) -> None:
        raise _Stop

    ours = threading.current_thread() is threading.main_thread()
    if ours := ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, stop)
    try:
        yield
    except _Stop:
        raise KeyboardInterrupt from None
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _points(starts: Starts, seed: int, chains: int) -> list[dict[str, np.ndarray]]:
    return [{POINT: starts(seed + chain)} for chain in range(chains)]


def _by_pymc(
    bayesian: BayesianProblem, starts: Starts, seed: int, _: Options, settings: dict[str, Any]
) -> InferenceData:
    usual: dict[str, Any] = {"init": "adapt_diag", "compute_convergence_checks": False}
    if multiprocessing.current_process().daemon:  # As a Dask worker is; it can have no children.
        usual["cores"] = 1
    if backend := settings.pop("backend", None):
        mode = {"mode": compile_mode(backend)}
        settings["compile_kwargs"] = dict(**mode, **settings.get("compile_kwargs", {}))
    points, model = _points(starts, seed, settings["chains"]), LogPosterior(bayesian).build()
    with _interruptible():
        return pm.sample(
            model=model, nuts_sampler="pymc", initvals=points, random_seed=seed, **usual | settings
        )


def _on_jax(
    bayesian: BayesianProblem, starts: Starts, seed: int, options: Options, settings: dict[str, Any]
) -> InferenceData:
    from pymc.sampling.jax import jax, sample_jax_nuts

    own, chains = dict(options.passed_on), settings["chains"]
    if "max_treedepth" in settings:
        own[DEPTH_ON_JAX[options.sampler]] = settings.pop("max_treedepth")
    parallel = settings.pop("cores", chains) > 1 and jax.local_device_count() >= chains
    alone = "sequential" if options.sampler == "numpyro" else "vectorized"
    return sample_jax_nuts(
        model=LogPosterior(bayesian).build(),
        nuts_sampler=options.sampler,
        initvals=_points(starts, seed, chains),
        jitter=False,
        random_seed=seed,
        chain_method=own.pop("chain_method", "parallel" if parallel else alone),
        nuts_kwargs=own,
        compute_convergence_checks=False,
        **settings | {"progressbar": bool(settings["progressbar"])},
    )
