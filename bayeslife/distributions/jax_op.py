"""`FormulaOp` on PyTensor's JAX backend. This loads JAX, and so is imported on first use."""

from __future__ import annotations

from collections.abc import Callable

from pytensor.link.jax.dispatch import jax_funcify

from bayeslife.distributions.formula_op import FormulaOp
from bayeslife.symbolic.backends.jax import jax_function


@jax_funcify.register(FormulaOp)
def _compile_with_jax(op: FormulaOp, **_: object) -> Callable:
    function = jax_function(op.program)
    return function if op.nout > 1 else lambda *inputs: function(*inputs)[0]
