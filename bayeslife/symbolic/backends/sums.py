"""Formulas that hold sums over rows, in native code."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from bayeslife.symbolic.backends.kernels import KEPT, in_parts
from bayeslife.symbolic.backends.machine import WIDEST, Function, lanes
from bayeslife.symbolic.backends.simd import Register
from bayeslife.symbolic.backends.speculation import Speculating, is_short, lanes_for
from bayeslife.symbolic.control import Item, Structural
from bayeslife.symbolic.expression import Operation, Value
from bayeslife.symbolic.program import Program


class RowSum(Structural):
    """Each output of ``body``, summed over a table. It takes the columns, then the arguments."""

    def __init__(self, body: Program, table: int) -> None:
        super().__init__(f"sum{table}{body.digest}", body, table)
        self.body, self.table = body, table

    def totals(self, *arguments: Value) -> list[Value]:
        whole = self(*arguments)
        return [Item(i)(whole) for i in range(len(self.body.outputs))]


class MemberSum(RowSum):
    """Within a `RowSum`, each row's own sum over its members, which lie in another table.

    It takes the places of the row's first member and of its vector's end, then the arguments. A
    row's members lie `WIDEST` apart, so that the rows of one vector read theirs together.
    """

    def __init__(self, body: Program, table: int) -> None:
        super().__init__(body, table)
        self.name = f"members of {self.name}"


def blank_table(columns: int, rows: int) -> np.ndarray:
    """Room for a table by column, the weights first, in whole vectors; see `pad`."""
    return np.empty((columns, rows + -rows % WIDEST))


def pad(table: np.ndarray, rows: int) -> None:
    """Fill the room after ``rows`` with copies of the last, which have no weight."""
    table[:, rows:] = table[:, rows - 1 : rows]
    table[0, rows:] = 0


class Memory:
    """What a function reads besides its point: ``numbers``, and the tables of its sums."""

    def __init__(self, numbers: Sequence[Value] = (), tables: Sequence[np.ndarray] = ()) -> None:
        self.numbers, self.tables = np.array(numbers, dtype=float), tables
        places = (x for table in tables for x in (table.ctypes.data, table.shape[1]))
        self.index = np.array([self.numbers.ctypes.data, *places], np.int64)
        self.address, self.rows = self.index.ctypes.data, sum(table.shape[1] for table in tables)

    def __reduce__(self) -> tuple:
        return type(self), (self.numbers, self.tables)


def _bodies(program: Program) -> list[Program]:
    return [operation.body for operation, _ in program.steps if isinstance(operation, RowSum)]


class Sums(Speculating):
    """The builder of a function with sums, whose last argument is the address of a `Memory`."""

    def __init__(self, program: Program, arity: int, width: int = 1) -> None:
        bodies = _bodies(program)
        super().__init__(lanes_for(*bodies) if bodies else width, arity)

    def numbers(self, count: int) -> list[Register]:
        start = self.load_whole(self.arguments[-1], 0)
        return [self.load_one(start, i) for i in range(count)]

    def _apply(self, operation: Operation, values: list) -> Any:
        if not isinstance(operation, RowSum):
            return super()._apply(operation, values)
        body, count = operation.body, len(operation.body.outputs)
        start, rows = (self.load_whole(self.arguments[-1], 2 * operation.table + i) for i in (1, 2))
        ends = list(map(self.index, values[: 2 * isinstance(operation, MemberSum)]))
        values = values[len(ends) :]
        places = (self.whole("mul", rows, i) for i in range(body.arity - len(values)))
        columns = [self.offset(start, place) for place in places]

        def at_rows(row: Register) -> list[Register]:
            return self.emit(body, [*(self.load_rows(column, row) for column in columns), *values])

        if ends:
            return self.each(ends[0], ends[1], WIDEST, at_rows, count)
        return list(map(self.across, self.over_rows(rows, at_rows, count, is_short(body))))


class AtPoints:
    """A program of some ``shared`` numbers from a `Memory`, and then of a point's own."""

    def __init__(self, program: Program, shared: int) -> None:
        self.program, self.shared = program, shared
        self._steps = max((len(body.steps) for body in _bodies(program)), default=0)
        recipe = "points", program.digest, shared
        self.function = Function(recipe, self._source, 4, hot=self._steps > 0)

    def _source(self) -> str:
        code, program = Sums(self.program, 4), self.program
        count, points, results, _ = code.arguments
        numbers, width = code.numbers(self.shared), program.arity - self.shared

        def at_point(i: Register) -> Sequence[Register]:
            point = code.offset(points, code.whole("mul", i, width))
            result = code.offset(results, code.whole("mul", i, len(program.outputs)))
            own = (code.load_one(point, j) for j in range(width))
            for j, value in enumerate(code.emit(program, [*numbers, *own])):
                code.store_one(value, result, j)
            return ()

        code.each(0, count, 1, at_point)
        return code.source()

    def __call__(self, memory: Memory, points: np.ndarray) -> np.ndarray:
        """The inputs are the last axis of ``points``, and the outputs that of the result."""
        points = np.ascontiguousarray(points, dtype=float)
        if points.shape[-1] + len(memory.numbers) != self.program.arity:
            raise ValueError(f"The formula takes {self.program.arity} values.")
        results = np.empty((*points.shape[:-1], width := len(self.program.outputs)))
        source, target, count = points.ctypes.data, results.ctypes.data, results.size // width

        def part(start: int, stop: int) -> None:
            places = source + 8 * start * points.shape[-1], target + 8 * start * width
            self.function.call(stop - start, *places, memory.address)

        in_parts(part, count, count * memory.rows * self._steps)
        return results


class AtRows:
    """A program of one output, for each point and each row of a `Memory`'s first table.

    It takes that table's ``columns``, then a number that differs by point and row, then the point.
    """

    def __init__(self, program: Program, columns: int) -> None:
        self.program, self.columns = program, columns
        self.function = Function(("rows", program.digest, columns), self._source, 4)

    def _source(self) -> str:
        code, width = Sums(self.program, 4, lanes()), self.program.arity - self.columns - 1
        count, points, numbers, memory = code.arguments
        start, rows = (code.load_whole(memory, i) for i in (1, 2))
        columns = [code.offset(start, code.whole("mul", rows, i)) for i in range(self.columns)]

        def at_point(i: Register) -> Sequence[Register]:
            point = code.offset(points, code.whole("mul", i, width))
            own = code.offset(numbers, code.whole("mul", i, rows))

            def at_rows(row: Register) -> Sequence[Register]:
                inputs = [code.load_rows(column, row) for column in (*columns, own)]
                inputs += [code.load_one(point, j) for j in range(width)]
                code.store_rows(code.emit(self.program, inputs)[0], own, row)
                return ()

            return code.each(0, rows, code.lanes, at_rows)

        code.each(0, count, 1, at_point)
        return code.source()

    def __call__(self, memory: Memory, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """The outputs, shaped as ``numbers``: by point, and then by row."""
        points, results = np.ascontiguousarray(points, float), np.array(numbers, float, order="C")
        if results.shape != (len(points), memory.tables[0].shape[1]):
            raise ValueError("The formula takes a number for each point and each row.")

        def part(start: int, stop: int) -> None:
            places = points[start:].ctypes.data, results[start:].ctypes.data
            self.function.call(stop - start, *places, memory.address)

        in_parts(part, len(points), len(points) * memory.rows * len(self.program.steps) * WIDEST)
        return results


def stacked(values: Sequence[Value]) -> np.ndarray:
    """Numbers and arrays, broadcast, as the last axis."""
    points = np.empty(
        (*np.broadcast_shapes(*{getattr(x, "shape", ()) for x in values}), len(values))
    )
    for i, value in enumerate(values):
        points[..., i] = value
    return points


_function = lru_cache(maxsize=KEPT)(AtPoints)


def at_points(
    program: Program, numbers: Sequence[Value], values: Sequence[Value]
) -> tuple[np.ndarray, ...]:
    """Evaluate like `evaluate_all`, at little cost per call, with one code for all shapes."""
    results = _function(program, len(numbers))(Memory(numbers), stacked(values))
    return tuple(results[..., i][()] for i in range(len(program.outputs)))
