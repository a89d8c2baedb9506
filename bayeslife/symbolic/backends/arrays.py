"""The NumPy backend: a program run on broadcast arrays. Large ones go to native code."""

from __future__ import annotations

import math

import numpy as np

from bayeslife.environment import may_compile
from bayeslife.symbolic.control import Loop
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.program import Program

BLOCK = 32_768
"""Elements evaluated at a time: few enough that a formula's temporaries stay in the cache."""
_COMPILED, _COMPILED_LOOPS = 1_000_000, 80_000
"""The numbers of elements at which NumPy takes as long as compiling, without and with loops."""
_COMPILED_NESTS = 60
"""The number of elements from which nested loops are compiled: NumPy takes 0.1 s on any number."""


def evaluate(program: Program, *values: Value, often: bool = False) -> np.ndarray:
    """Run a program of one output on broadcast arrays; on scalars, it gives a scalar.

    ``often`` says that a search will call it many times.
    """
    [result] = evaluate_all(program, *values, often=often)
    return result


def evaluate_all(
    program: Program, *values: Value, often: bool = False, native: bool = False
) -> tuple[np.ndarray, ...]:
    """Run a program like `evaluate`. ``native`` says that compiling pays, whatever the size."""
    if not program.outputs:
        return ()
    arrays = [np.asarray(value, dtype=float) for value in values]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    if math.prod(shape) >= (2 if native else _least_compiled(program, often)) and may_compile():
        from bayeslife.symbolic.backends import kernels

        return tuple(kernels.run(program, arrays, shape))
    results = [np.empty(shape) for _ in program.outputs]
    _fill(program, arrays, results)
    return tuple(result[()] for result in results)


def _least_compiled(program: Program, often: bool) -> int:
    if not program.has_loops:
        return _COMPILED
    if _depth(program) > 1:
        return 1 if often else _COMPILED_NESTS
    return _COMPILED_LOOPS


def _depth(program: Program) -> int:
    """The depth to which a program's loops are nested, not counting branches."""
    loops = (operation for operation, _ in program.steps if isinstance(operation, Loop))
    return max((_depth(x.body) + (not x.is_branch) for x in loops), default=0)


def _fill(program: Program, arrays: list[np.ndarray], results: list[np.ndarray]) -> None:
    shape = results[0].shape
    if results[0].size <= BLOCK:
        for result, output in zip(results, program.evaluate(*arrays), strict=True):
            result[...] = output
        return
    axis = int(np.argmax(shape)) - len(shape)
    length = max(1, BLOCK * shape[axis] // results[0].size)
    for start in range(0, shape[axis], length):
        block: tuple = (..., slice(start, start + length), *[slice(None)] * (-axis - 1))
        parts = [a[block] if a.ndim >= -axis and a.shape[axis] > 1 else a for a in arrays]
        _fill(program, parts, [result[block] for result in results])
