"""Running NUTS on a target, compiling each structure only once."""

from __future__ import annotations

import dataclasses
import threading
from collections import OrderedDict
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
import xarray as xr

from bayeslife.bayes.starts import Starts
from bayeslife.bayes.target import POINT, Target
from bayeslife.distributions.compat import LOW_RANK, groups_of

_KEPT = 32
_compiled: OrderedDict[tuple, Any] = OrderedDict()
_compiling = threading.Lock()


def compiled(target: Target) -> Any:
    """The target's compiled model, holding its data."""
    key = target.key
    with _compiling:
        if key not in _compiled:
            # nutpie also builds helpers that run once; those are not worth compiling.
            with pytensor.config.change_flags(mode="FAST_COMPILE"):
                _compiled[key] = nutpie.compile_pymc_model(target.build())
            if len(_compiled) > _KEPT:
                _compiled.popitem(last=False)
        _compiled.move_to_end(key)
        model = _compiled[key]
    used = {variable.name for variable in model.logp_func.get_shared()}
    return model.with_data(**{name: array for name, array in target.arrays.items() if name in used})


def run_nutpie(
    target: Target, starts: Starts, seed: int, options: dict[str, Any]
) -> tuple[np.ndarray, xr.Dataset]:
    settings = LOW_RANK | options
    settings["progress_bar"] = bool(settings.pop("progressbar"))
    if "max_treedepth" in settings:
        settings["maxdepth"] = settings.pop("max_treedepth")
    lock = threading.Lock()

    def start(chain_seed: int | None) -> np.ndarray:
        with lock:
            return starts(chain_seed)

    model = dataclasses.replace(compiled(target), initial_point_func=start)
    return _unpack(nutpie.sample(model, seed=seed, save_warmup=False, **settings))


def run_pymc(
    target: Target, starts: Starts, seed: int, options: dict[str, Any]
) -> tuple[np.ndarray, xr.Dataset]:
    points = [{POINT: starts(seed + chain)} for chain in range(options["chains"])]
    settings = {
        "nuts_sampler": "pymc",
        "init": "adapt_full",
        "compute_convergence_checks": False,
        **options,
    }
    return _unpack(pm.sample(model=target.build(), initvals=points, random_seed=seed, **settings))


def _unpack(idata: Any) -> tuple[np.ndarray, xr.Dataset]:
    groups = groups_of(idata)
    stats = groups["sample_stats"]
    plain = [
        n
        for n, v in stats.data_vars.items()
        if v.dims == ("chain", "draw") and v.dtype.kind in "biuf"
    ]
    return groups["posterior"][POINT].values, stats[plain].drop_attrs()
