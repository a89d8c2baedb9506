"""A prior's identity, by which compiled models are shared and checkpoints are recognised."""

from __future__ import annotations

from collections.abc import Mapping
from hashlib import sha256
from inspect import isroutine

import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.op import Op
from pytensor.graph.traversal import ancestors, toposort
from pytensor.scalar import ScalarOp
from pytensor.tensor import TensorVariable
from pytensor.tensor.sharedvar import TensorSharedVariable
from scipy.interpolate import UnivariateSpline

from bayeslife.distributions.formula_op import FormulaOp


def _digest(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()


def fingerprint(prior: TensorVariable) -> str:
    """Equal for priors whose log densities are the same formula of the same numbers."""
    value = pt.dscalar()
    return _graph([value], [pm.logp(prior, value, warn_rvs=False)])


def _graph(inputs: list[Variable], outputs: list[Variable]) -> str:
    """Each step is known by its operation and its arguments, and a constant by its value alone."""
    known, steps = {x: _digest("input", i) for i, x in enumerate(inputs)}, []
    moving = set(inputs)
    for node in toposort(outputs, blockers=inputs):
        if not moving.isdisjoint(node.inputs):
            moving.update(node.outputs)
            steps.append(node)
    used = dict.fromkeys([*outputs, *(x for node in steps for x in node.inputs)])
    fixed = [x for x in used if x not in moving]
    computed = [x for x in fixed if not isinstance(x, Constant)]
    values = pytensor.function([], computed, mode="FAST_COMPILE")() if computed else []
    known |= {x: _digest(_plain(x.data)) for x in fixed if isinstance(x, Constant)}
    known |= {x: _digest(_plain(value)) for x, value in zip(computed, values, strict=True)}
    for node in steps:
        step = _digest(_plain(node.op), [known[x] for x in node.inputs])
        known |= {output: _digest(step, i) for i, output in enumerate(node.outputs)}
    return _digest([known[output] for output in outputs])


def _plain(thing: object) -> object:
    """All that an operation or a constant holds, in a form whose repr shows it."""
    if isinstance(thing, np.ndarray | np.number | np.bool_ | int | float):
        return np.asarray(thing, dtype=float).tolist()
    if thing is None or isinstance(thing, str | slice | type):
        return thing
    if isinstance(thing, tuple | list):
        return [_plain(each) for each in thing]
    if isinstance(thing, Mapping):
        return [(str(key), _plain(each)) for key, each in thing.items()]
    if isinstance(thing, UnivariateSpline):  # It also holds work space, which is never cleared.
        return _plain([thing.get_knots(), thing.get_coeffs(), thing.ext])
    if isinstance(thing, FormulaOp):
        return thing.key
    if isinstance(thing, Op) and (graph := getattr(thing, "fgraph", None)) is not None:
        looping = [_plain(getattr(thing, name, None)) for name in ("info", "is_while")]
        return type(thing), _graph(list(graph.inputs), list(graph.outputs)), looping
    if isinstance(thing, Op) and hasattr(thing, "__props__"):
        return type(thing), [_plain(getattr(thing, name)) for name in thing.__props__]
    if isinstance(thing, ScalarOp):
        return type(thing), str(thing)
    if isinstance(thing, Op) or isroutine(thing) or not hasattr(thing, "__dict__"):
        return cloudpickle.dumps(thing)
    return type(thing), _plain(vars(thing))


def format1_fingerprint(prior: TensorVariable) -> str:
    """As earlier checkpoints hold it. It omits how the graph's steps are wired."""
    parts: list[object] = []
    for variable in ancestors([pm.logp(prior, pt.dscalar(), warn_rvs=False)]):
        if isinstance(variable, Constant | TensorSharedVariable):
            value = variable.data if isinstance(variable, Constant) else variable.get_value()
            parts.append(np.asarray(value).tolist())
        elif variable.owner:
            parts.append(str(variable.owner.op))
    return sha256(repr(parts).encode()).hexdigest()
