"""Where PyMC 5 (PyTensor 2, ArviZ 0) differs from PyMC 6 (PyTensor 3, ArviZ 1)."""

from __future__ import annotations

import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from inspect import signature
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import arviz as az
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph.basic import Variable
from pytensor.scalar.basic import ScalarOp, float64
from pytensor.tensor import TensorLike, TensorVariable

from bayeslife.results.names import ARVIZ_1

_PYTENSOR_3 = int(pytensor.__version__.split(".")[0]) >= 3

LOW_RANK: dict[str, object] = (
    {"adaptation": "low_rank"}
    if "adaptation" in signature(nutpie.sample).parameters
    else {"low_rank_modified_mass_matrix": True}
)
"""nutpie's option for a mass matrix that follows correlations."""
RESERVED_LOG_PRIOR = "sampled_log_prior"
"""The log prior's group until users ask for it, in ArviZ 0: there, one under the usual name would
make ``compute_log_prior`` fail."""
NEW_LOG_PRIOR = "log_prior" if ARVIZ_1 else RESERVED_LOG_PRIOR
"""The group in which a new posterior holds its log prior."""

if TYPE_CHECKING:
    InferenceData: TypeAlias = xr.DataTree | az.InferenceData
else:
    InferenceData = xr.DataTree if ARVIZ_1 else az.InferenceData


class DoubleOp(ScalarOp, ABC):
    """A scalar op with ``nout`` float64 outputs, differentiated by `backward`."""

    nout: int

    @abstractmethod
    def backward(self, inputs: list, outputs: list, gradients: list) -> list: ...

    if hasattr(ScalarOp, "resolve_dtypes"):

        def resolve_dtypes(self, input_dtypes: tuple) -> tuple:
            return ("float64",) * len(input_dtypes), ("float64",) * self.nout

    else:
        output_types_preference = None

        def output_types(self, types: list) -> list:
            return [float64] * self.nout

    if _PYTENSOR_3:

        def pullback(self, inputs: list, outputs: list, gradients: list) -> list:
            return self.backward(inputs, outputs, gradients)

    else:

        def L_op(self, inputs: list, outputs: list, gradients: list) -> list:
            return self.backward(inputs, outputs, gradients)


def uniform(size: TensorLike, rng: Variable) -> tuple[Variable, TensorVariable]:
    """The next generator state, and uniform draws."""
    if _PYTENSOR_3:
        return pt.random.uniform(size=size, rng=rng, return_next_rng=True)
    return tuple(pt.random.uniform(size=size, rng=rng).owner.outputs)


def in_double_precision() -> AbstractContextManager:
    """A context for building graphs that single precision would spoil."""
    single = pytensor.config.floatX != "float64"
    return pytensor.config.change_flags(floatX="float64") if single else nullcontext()


def new_model(coords: Mapping[str, object] | None = None) -> pm.Model:
    """A model that is no part of one that the user has open.

    It takes every `variable_name`: PyMC 5 refuses a slash that its ArviZ can hold.
    """
    model = pm.Model(coords=coords, model=None)
    if not ARVIZ_1:
        model._validate_name = str
    return model


def find_constants() -> Callable[[pm.Model], dict[str, np.ndarray]] | None:
    """PyMC's function that gathers a model's constant data, if this version has it."""
    return getattr(import_module("pymc.backends.arviz"), "find_constants", None)


def inference_data(groups: Mapping[str, xr.Dataset]) -> InferenceData:
    return xr.DataTree.from_dict(dict(groups)) if ARVIZ_1 else az.InferenceData(**groups)


def groups_of(idata: InferenceData) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


_LOG_SCALE = {} if ARVIZ_1 else {"scale": "log"}
"""LOO's scale, which ArviZ 0 would take from the user's ``rcParams``, where lower may be better."""
_RAMP = 1e-9
"""The ramp added to log-likelihoods: far above rounding, and far below LOO's Monte Carlo error."""
ARVIZ_LOCK = threading.Lock()
"""The lock on ArviZ, which mutes warnings for a moment; two threads could leave them muted."""


class Loo(NamedTuple):
    elpd: float
    se: float
    p: float
    pareto_k: np.ndarray
    good_k: float
    original: object


def loo(idata: InferenceData) -> Loo:
    groups = groups_of(idata)
    if pointwise := groups.get("log_likelihood"):
        # ArviZ refuses a row that is the same in every draw, as one that adds nothing is.
        sizes = [pointwise.sizes[name] for name in ("chain", "draw")]
        ramp = np.linspace(-_RAMP, _RAMP, np.prod(sizes)).reshape(sizes)
        groups["log_likelihood"] = pointwise + xr.DataArray(ramp, dims=("chain", "draw"))
        idata = inference_data(groups)
    with ARVIZ_LOCK, warnings.catch_warnings():
        # The caller reports large Pareto k itself, beside the model that has them.
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
        result = az.loo(idata, pointwise=True, **_LOG_SCALE)
    elpd, p = (result.elpd, result.p) if ARVIZ_1 else (result.elpd_loo, result.p_loo)
    return Loo(
        float(elpd),
        float(result.se),
        float(p),
        np.asarray(result.pareto_k),
        float(result.good_k),
        result,
    )


def stacking_weights(scores: Mapping[str, Loo]) -> dict[str, float]:
    if len(scores) < 2:
        return dict.fromkeys(scores, 1.0)
    options = {"round_to": "none"} if ARVIZ_1 else {"ic": "loo", **_LOG_SCALE}
    originals = {name: score.original for name, score in scores.items()}
    table = az.compare(originals, method="stacking", **options)
    return table["weight"].astype(float).to_dict()
