"""The largest sizes that a user can ask for. A larger one is refused before memory is taken."""

from __future__ import annotations

LIMITS = {
    "cuts": 1000,
    "knots": 100,
    "steps of a path": 1000,
    "ages of a life table": 2000,
    "states": 30,
    "components": 50,
    "nested families": 20,
    "parameters to differentiate together": 160,
    "correlated effects": 10,
    "chains": 1000,
    "cores": 1000,
    "processes": 1000,
    "draws": 10_000_000,
    "draws times parameters": 200_000_000,
    "draws times predictions": 100_000_000,
    "predictive draws": 100_000_000,
    "curves": 10_000,
    "replicates": 1_000_000,
    "units": 10_000_000,
}


def check_size(what: str, size: float, advice: str = "Ask for fewer.") -> None:
    if size > LIMITS[what]:
        raise ValueError(
            f"Too many {what}: {size:,.0f}, but the limit is {LIMITS[what]:,}. {advice}"
        )
