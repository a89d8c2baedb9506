"""The functions that a family's formulas may use, besides Python's arithmetic and ``abs``.

They act on numbers and NumPy arrays directly. The library also records them, to differentiate a
formula and to compile it for PyMC; so a formula branches with `where`, never with ``if``.
"""

from bayeslife.symbolic.control import solve, value_and_slope, when
from bayeslife.symbolic.elementary import (
    asinh,
    expit,
    expm1,
    exprel,
    growth,
    growth_time,
    log1mexp,
    log1p,
    logaddexp,
    logrel,
    logsubexp,
    logsumexp,
    maximum,
    minimum,
    sinh,
    softplus,
    sqrt,
)
from bayeslife.symbolic.expression import equal, exp, log, scale, where
from bayeslife.symbolic.special import erf, lgamma, normal_logcdf, normal_logpdf

__all__ = [
    "asinh", "equal", "erf", "exp", "expit", "expm1", "exprel", "growth", "growth_time", "lgamma",
    "log", "log1mexp", "log1p", "logaddexp", "logrel", "logsubexp", "logsumexp", "maximum",
    "minimum", "normal_logcdf", "normal_logpdf", "scale", "sinh", "softplus", "solve", "sqrt",
    "value_and_slope", "when", "where",
]  # fmt: skip
