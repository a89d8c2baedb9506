"""A sampler's own options, as ``nuts=`` holds them, where they overlap with what `sample` sets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

BY_HAND = "For that, pass bayeslife.model(...) to pm.sample."
DEPTH_ON_JAX = {"numpyro": "max_tree_depth", "blackjax": "max_num_doublings"}

_SYNONYMS = {
    "nutpie": {
        "seed": "random_seed",
        "num_draws": "draws",
        "num_tune": "tune",
        "num_chains": "chains",
        "maxdepth": "max_treedepth",
        "progress_bar": "progressbar",
    },
    "numpyro": {"target_accept_prob": "target_accept"},
    "blackjax": {"target_acceptance_rate": "target_accept", "progress_bar": "progressbar"},
}
"""Each sampler's names for options of `sample`."""

_TWICE = "{} is given twice, also among the sampler's own options."
_STARTS = "sample chooses its own coordinates and starts"
_OWN_MODEL = "sample builds its own model"
_TUNED = "the warm-up tunes it"
_IMPOSSIBLE = {
    "nutpie": {"init_mean": _STARTS, "compiled_model": _OWN_MODEL},
    "numpyro": {
        "init_strategy": _STARTS,
        "model": _OWN_MODEL,
        "potential_fn": _OWN_MODEL,
        "trajectory_length": "NUTS chooses each trajectory's length",
    },
    "blackjax": {
        "logdensity_fn": _OWN_MODEL,
        "step_size": f"{_TUNED}, from initial_step_size",
        "inverse_mass_matrix": _TUNED,
        "integrator": "it would be used in the warm-up alone",
    },
}
"""Options that the sampler would ignore or stumble over, each with the reason."""

_ALWAYS: dict[str, dict[str, object]] = {
    "nutpie": {"blocking": True, "return_raw_trace": False},
    "blackjax": {"algorithm": "nuts"},
}


def merged(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    """Both sets of options. It is an error if they share one."""
    for name in sorted(first.keys() & second.keys()):
        raise ValueError(_TWICE.format(name))
    return {**first, **second}


def pop_dict(options: dict[str, Any], name: str) -> dict[str, Any]:
    """Remove an option that is itself a dict of options, and return those."""
    if not isinstance(inner := options.pop(name, {}), Mapping):
        raise ValueError(f"{name} must be a dict of options; got {inner!r}.")
    return dict(inner)


def split(
    sampler: str, given: Mapping[str, Any], own: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options under `sample`'s names, and those that only this sampler knows."""
    given, own = dict(given), dict(own)
    for name, reason in _IMPOSSIBLE.get(sampler, {}).items():
        if own.pop(name, None) is not None:
            raise ValueError(f"{sampler}'s {name} cannot be honoured: {reason}. {BY_HAND}")
    for name, value in _ALWAYS.get(sampler, {}).items():
        if own.pop(name, value) != value:
            raise ValueError(f"sample always has {name}={value!r}. {BY_HAND}")
    for name, common in _SYNONYMS.get(sampler, {}).items():
        if (value := own.pop(name, None)) is not None:
            given = merged(given, {common: value})
    if sampler == "nutpie" and "save_warmup" in own:
        given = merged(given, {"discard_tuned_samples": not own.pop("save_warmup")})
    # This keeps its own name, under which numpyro also takes a depth for the warm-up.
    if DEPTH_ON_JAX.get(sampler) in own and "max_treedepth" in given:
        raise ValueError(_TWICE.format("max_treedepth"))
    return given, own
