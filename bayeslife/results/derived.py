"""A user's own function of the parameters, as a question."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayeslife.errors import as_floats
from bayeslife.results.questions import Question, Values

Function = Callable[[Mapping[str, Any]], Any]
"""A function from parameters by name to a number, or to several in a list or a dict."""

_SPOT_CHECKS = 3
"""A call on arrays is believed if it agrees with this many calls on single numbers."""
_SAME = 1e-8
"""An integral over many laws at once may take more nodes, and differ by this much."""


def _numbers(answer: object) -> list[Any]:
    if isinstance(answer, Mapping | pd.Series):
        return [answer[name] for name in answer.keys()]  # noqa: SIM118
    return list(answer) if isinstance(answer, list | tuple) else [answer]


def derived(
    report: Callable[[Values], Mapping[str, np.ndarray]], function: Function, typical: Values
) -> Question:
    """A function, of what ``report`` makes of centred values, as a question.

    A call at the values ``typical`` shows what it returns.
    """
    if not callable(function):
        raise TypeError("derive needs a function of the parameters, as in lambda p: 1 / p[name].")
    at_typical = report(typical)
    own_shapes = {name: np.shape(value) for name, value in at_typical.items()}
    first = function(at_typical)
    try:
        example = as_floats(_numbers(first), "derive's function").ravel()
    except (TypeError, ValueError) as error:
        raise TypeError(f"derive's function must return numbers; got {first!r}.") from error
    if first is None or not example.size:
        raise TypeError(f"derive's function must return numbers; got {first!r}.")

    def once(params: Mapping[str, np.ndarray], i: int, strict: bool) -> np.ndarray:
        try:
            answer = function({name: value[i] for name, value in params.items()})
        except (ArithmeticError, ValueError):
            if strict:
                raise
            return np.full(example.size, np.nan)
        return np.asarray(_numbers(answer), dtype=float).ravel()

    def at_once(params: Mapping[str, np.ndarray], count: int) -> np.ndarray | None:
        """One call on arrays, unless the function is written for single numbers."""
        try:
            columns = np.stack(np.broadcast_arrays(*_numbers(function(params)))).astype(float)
            answer = columns.reshape(example.size, count).T
        except Exception:  # The calls on single numbers will raise any true error.
            return None
        tried = np.linspace(0, count - 1, _SPOT_CHECKS).astype(int)
        single = [once(params, i, False) for i in tried]
        return answer if np.allclose(answer[tried], single, _SAME, 0, equal_nan=True) else None

    def compute(centred: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
        reported = report(centred)
        leading = (np.shape(x)[: np.ndim(x) - len(own_shapes[n])] for n, x in reported.items())
        shape = np.broadcast_shapes(*leading)
        params = {
            name: np.broadcast_to(x, shape + own_shapes[name]).reshape(-1, *own_shapes[name])
            for name, x in reported.items()
        }
        count = int(np.prod(shape))
        answer = at_once(params, count) if count > _SPOT_CHECKS else None
        if answer is None:
            answer = np.array([once(params, i, strict) for i in range(count)])
        places = np.arange(shape[-1]) if shape[-1] > 1 else np.zeros_like(cells)
        return answer.reshape(*shape, -1)[..., places, cells]

    named = isinstance(first, Mapping | pd.Series) and len(first) == example.size
    names = list(first.keys()) if named else range(example.size)
    is_event = np.concatenate(
        [np.full(np.size(x), np.asarray(x).dtype == bool) for x in _numbers(first)]
    )
    return Question(compute, pd.Index(names, name="quantity"), averaged=is_event, reads_labels=True)
