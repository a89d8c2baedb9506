"""A program as LLVM's text, on vectors that hold several rows each.

Every instruction goes to the outermost loop that has its operands, and is written once. So work on
the parameters alone leaves the loop over rows, and LLVM needs no optimiser.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, NamedTuple

from bayeslife.symbolic.backends.emitter import ARITHMETIC, Emitter
from bayeslife.symbolic.backends.simd_math import SPELLINGS, assuming
from bayeslife.symbolic.control import MAX_PASSES
from bayeslife.symbolic.expression import Operation
from bayeslife.symbolic.program import Program
from bayeslife.symbolic.recording import recorded

ENTRY = "kernel"
_TESTS = {"less": "olt", "less_equal": "ole", "equal": "oeq"}
_INTRINSICS = {"fused": "fmuladd", "sqrt": "sqrt", "floor": "floor"}
_WHOLE, _BIAS, _FRACTION_BITS = 2.0**52, 1023, 52
"""The layout of a double. Added to `_WHOLE`, a small whole number stands in the lowest bits."""


class Scope:
    """The body of a loop. In a formula's own loop, only the ``active`` rows are still going."""

    def __init__(self, depth: int) -> None:
        self.depth, self.lines = depth, list[str]()
        self.active: Register | None = None


class Register(NamedTuple):
    type: str
    name: str
    scope: Scope

    def __str__(self) -> str:
        return f"{self.type} {self.name}"


Operand = Register | int


class Vectors(Emitter[Register]):
    """The builder of one function, whose arguments, addresses included, are whole numbers."""

    def __init__(self, lanes: int, arity: int) -> None:
        self.lanes, self.top = lanes, Scope(0)
        self.scope = self.top
        self.doubles, self.truths, self.bits = (f"<{lanes} x {t}>" for t in ("double", "i1", "i64"))
        self.arguments = [Register("i64", f"%a{i}", self.top) for i in range(arity)]
        self._numbers, self._known = count(), dict[tuple[Scope, str], Register]()
        self._declarations, self._constants = set[str](), dict[float, Register]()

    def source(self, result: Operand = 0) -> str:
        head = f"define i64 @{ENTRY}({', '.join(map(str, self.arguments))}) nounwind {{"
        end = f"ret {self._whole(result)}\n}}"
        return "\n".join([*sorted(self._declarations), head, *self.top.lines, end])

    def _fresh(self, type: str, scope: Scope) -> Register:
        return Register(type, f"%r{next(self._numbers)}", scope)

    def _step(self, type: str, text: str, *operands: Register) -> Register:
        scope = max((operand.scope for operand in operands), key=lambda scope: scope.depth)
        if (known := self._known.get((scope, text))) is None:
            known = self._known[scope, text] = self._fresh(type, scope)
            scope.lines.append(f"{known.name} = {text}")
        return known

    def _binary(self, instruction: str, a: Register, b: Register) -> Register:
        return self._step(a.type, f"{instruction} {a}, {b.name}", a, b)

    def _cast(self, value: Register, type: str, instruction: str = "bitcast") -> Register:
        return self._step(type, f"{instruction} {value} to {type}", value)

    def _call(self, function: str, *values: Register) -> Register:
        type = values[0].type
        self._declarations.add(f"declare {type} @{function}({', '.join([type] * len(values))})")
        return self._step(type, f"call {type} @{function}({', '.join(map(str, values))})", *values)

    def _select(self, truth: Register, yes: Register, no: Register) -> Register:
        if yes == no:
            return yes
        return self._step(yes.type, f"select {truth}, {yes}, {no}", truth, yes, no)

    def _alike(self, type: str, element: str) -> Register:
        return Register(type, f"<{', '.join([element] * self.lanes)}>", self.top)

    def constant(self, number: float) -> Register:
        if number not in self._constants:
            element = f"double 0x{struct.pack('>d', number).hex()}"
            self._constants[number] = self._alike(self.doubles, element)
        return self._constants[number]

    def _truth(self, value: Register) -> Register:
        if value.type == self.truths:
            return value
        return self._step(self.truths, f"fcmp une {value}, zeroinitializer", value)

    def _double(self, value: Register) -> Register:
        if value.type == self.doubles:
            return value
        return self._select(value, self.constant(1.0), self.constant(0.0))

    def _apply(self, operation: Operation, values: list) -> Any:
        if operation is assuming:
            return self.constant(0.0)
        if operation.name in SPELLINGS:
            return self.emit(recorded(SPELLINGS[operation.name], (), 1), values)[0]
        return super()._apply(operation, values)

    def primitive(self, name: str, values: list[Register]) -> Register:
        if name == "where" and values[0] == self.constant(0.0):
            return self._double(values[2])
        if name == "where":
            return self._select(self._truth(values[0]), *map(self._double, values[1:]))
        if name.startswith("logical_"):
            return self._binary(name.removeprefix("logical_"), *map(self._truth, values))
        first, *rest = values = list(map(self._double, values))
        if name in ARITHMETIC:
            return self._binary(f"f{name[:3]}", *values)
        if name in _TESTS:
            return self._step(self.truths, f"fcmp {_TESTS[name]} {first}, {rest[0].name}", *values)
        if name == "negative":
            return self._step(self.doubles, f"fneg {first}", first)
        if name in _INTRINSICS:
            return self._call(f"llvm.{_INTRINSICS[name]}.v{self.lanes}f64", *values)
        if name in ("two_to", "exponent", "mantissa"):
            return self._by_bits(name, first)
        result = self.constant(0.0)
        for lane in range(self.lanes):  # What is left is rare, and libm has it.
            result = self._insert(result, self._call(name, self._lane(first, lane)), lane)
        return result

    def _by_bits(self, name: str, x: Register) -> Register:
        def bits(value: Register) -> Register:
            return self._cast(value, self.bits)

        def masked(instruction: str, value: Register, number: int) -> Register:
            return self._binary(instruction, bits(value), self._alike(self.bits, f"i64 {number}"))

        def under(number: float, low: Register) -> Register:
            return self._cast(self._binary("or", low, bits(self.constant(number))), self.doubles)

        offset = self.constant(_WHOLE + _BIAS)
        if name == "two_to":
            raised = masked("shl", self._binary("fadd", x, offset), _FRACTION_BITS)
            return self._cast(raised, self.doubles)
        if name == "exponent":
            return self._binary("fsub", under(_WHOLE, masked("lshr", x, _FRACTION_BITS)), offset)
        return under(1.0, masked("and", x, 2**_FRACTION_BITS - 1))

    def _lane(self, vector: Register, lane: int) -> Register:
        return self._step("double", f"extractelement {vector}, i32 {lane}", vector)

    def _insert(self, vector: Register, value: Register, lane: int) -> Register:
        text = f"insertelement {vector}, {value}, i32 {lane}"
        return self._step(self.doubles, text, vector, value)

    def _spread(self, value: Register) -> Register:
        first = self._insert(self.constant(0.0), value, 0)
        text = f"shufflevector {first}, {first}, <{self.lanes} x i32> zeroinitializer"
        return self._step(self.doubles, text, first)

    def across(self, vector: Register) -> Register:
        """The sum of the lanes, in every lane."""
        parts = [self._lane(vector, lane) for lane in range(self.lanes)]
        while len(parts) > 1:
            parts = [self._binary("fadd", *parts[i : i + 2]) for i in range(0, len(parts), 2)]
        return self._spread(parts[0])

    def _while(
        self,
        outer: Scope,
        first: Sequence[Register],
        going: Callable[..., Register],
        step: Callable[..., Sequence[Register]],
    ) -> list[Register]:
        before, inner = self.scope, Scope(max(outer.depth, self.scope.depth) + 1)
        self.scope, label = inner, f"b{next(self._numbers)}"
        state = [self._fresh(value.type, inner) for value in first]
        again = going(*state)
        test, inner.lines = inner.lines, []
        following, self.scope = step(*state), before
        outer.lines += [
            f"br label %{label}\n{label}:\nbr label %{label}.test\n{label}.test:",
            *(
                f"{x.name} = phi {x.type} [{a.name}, %{label}], [{b.name}, %{label}.again]"
                for x, a, b in zip(state, first, following, strict=True)
            ),
            *test,
            f"br {again}, label %{label}.body, label %{label}.end\n{label}.body:",
            *inner.lines,
            f"br label %{label}.again\n{label}.again:\nbr label %{label}.test\n{label}.end:",
        ]
        return [value._replace(scope=outer) for value in state]

    def loop(
        self, body: Program, state: list[Register], captured: list[Register]
    ) -> list[Register]:
        active, state = self.scope.active, list(map(self._double, state))
        scopes = [value.scope for value in (*state, *captured, active) if value]

        def going(passes: Register, again: Register, *_: Register) -> Register:
            rows = self._truth(again)
            self.scope.active = rows = self._binary("and", rows, active) if active else rows
            some = self._below(self._cast(rows, f"i{self.lanes}"), 0, "ne")
            return self._binary("and", some, self._below(passes, MAX_PASSES))

        def step(passes: Register, *held: Register) -> list[Register]:
            after, rows = map(self._double, self.emit(body, [*held, *captured])), self.scope.active
            assert rows is not None
            kept = (self._select(rows, new, old) for new, old in zip(after, held, strict=True))
            return [self.whole("add", passes, 1), *kept]

        outer = max(scopes, key=lambda scope: scope.depth)
        return self._while(outer, [self._whole(0), *state], going, step)[1:]

    def _whole(self, value: Operand, type: str = "i64") -> Register:
        return Register(type, str(value), self.top) if isinstance(value, int) else value

    def _below(self, a: Register, b: Operand, test: str = "slt") -> Register:
        limit = self._whole(b, a.type)
        return self._step("i1", f"icmp {test} {a}, {limit.name}", a, limit)

    def whole(self, instruction: str, a: Operand, b: Operand) -> Register:
        """Arithmetic on whole numbers: ``add``, ``sub``, ``mul`` or ``min``."""
        a, b = self._whole(a), self._whole(b)
        if instruction == "min":
            return self._select(self._below(a, b), a, b)
        return self._binary(instruction, a, b)

    def index(self, vector: Register) -> Register:
        """The whole number in a vector's first lane."""
        return self._cast(self._lane(vector, 0), "i64", "fptosi")

    def flag(self, truth: Register, yes: int, no: int) -> Register:
        """One of two whole numbers, by a comparison that is the same in every lane."""
        first = self._step("i1", f"extractelement {self._truth(truth)}, i32 0", self._truth(truth))
        return self._select(first, self._whole(yes), self._whole(no))

    def each(
        self,
        start: Operand,
        stop: Operand,
        stride: int,
        step: Callable[..., Sequence[Register]],
        sums: int = 0,
    ) -> list[Register]:
        """Call ``step`` on each index of a range, and add up the ``sums`` vectors that it gives."""

        def advance(index: Register, *totals: Register) -> list[Register]:
            terms = map(self._double, step(index))
            added = (self._binary("fadd", *pair) for pair in zip(totals, terms, strict=True))
            return [self.whole("add", index, stride), *added]

        first = [self._whole(start), *[self.constant(0.0)] * sums]
        return self._while(self.scope, first, lambda i, *_: self._below(i, stop), advance)[1:]

    def offset(self, address: Register, index: Operand) -> Register:
        """The address ``index`` elements on; each has eight bytes."""
        return self.whole("add", address, self.whole("mul", index, 8))

    def _load(self, type: str, address: Register, index: Operand) -> Register:
        pointer = self._cast(self.offset(address, index), f"{type}*", "inttoptr")
        return self._step(type, f"load {type}, {pointer}, align 8", pointer)

    def load_whole(self, address: Register, index: Operand) -> Register:
        return self._load("i64", address, index)

    def load_one(self, address: Register, index: Operand) -> Register:
        return self._spread(self._load("double", address, index))

    def load_rows(self, address: Register, index: Operand) -> Register:
        return self._load(self.doubles, address, index)

    def _store(self, value: Register, address: Register, index: Operand) -> None:
        pointer = self._cast(self.offset(address, index), f"{value.type}*", "inttoptr")
        self.scope.lines.append(f"store {value}, {pointer}, align 8")

    def store_one(self, vector: Register, address: Register, index: Operand) -> None:
        self._store(self._lane(self._double(vector), 0), address, index)

    def store_rows(self, vector: Register, address: Register, index: Operand) -> None:
        self._store(self._double(vector), address, index)
