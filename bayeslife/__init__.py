"""Flexible lifetime laws, with ties and censoring, for PyMC and maximum likelihood.

Names that need PyMC or Matplotlib load on first use, so frequentist work starts at once.
"""

# ruff: noqa: F405
import gc
from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING

from bayeslife import progressive
from bayeslife.data import datasets
from bayeslife.data.lifetimes import Lifetimes
from bayeslife.data.mean_cumulative import mean_cumulative
from bayeslife.data.pairs import Pairs
from bayeslife.data.transitions import transitions
from bayeslife.errors import DataError, FitWarning, NoEstimateError, SamplingWarning
from bayeslife.families.catalogue import family
from bayeslife.families.composition import (
    common_shock,
    competing,
    compound,
    coupled,
    cured,
    exponentiated,
    mixture,
    shifted,
)
from bayeslife.families.family import Family
from bayeslife.families.gld.fmkl import fmkl_class
from bayeslife.families.hazard import HazardFamily
from bayeslife.families.parameters import FRACTION, NONNEGATIVE, POSITIVE, REAL, Parameter
from bayeslife.families.univariate import Univariate
from bayeslife.files.lifetimes import read_lifetimes
from bayeslife.files.table import read
from bayeslife.frequentist.fit import Fit
from bayeslife.frequentist.fitting import fit
from bayeslife.frequentist.weibayes import weibayes
from bayeslife.joint_results.joint import Joint, joint
from bayeslife.joint_results.multistate import MultiState, multistate
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.loglik import loglik
from bayeslife.probability.tails import Tails
from bayeslife.selection.averaging import Average, average
from bayeslife.selection.comparison import compare
from bayeslife.selection.goodness import goodness_of_fit
from bayeslife.selection.likelihood_ratio import likelihood_ratio
from bayeslife.selection.scores import score
from bayeslife.selection.time_varying import time_varying_effects
from bayeslife.simulation.calibration import calibrate
from bayeslife.simulation.studies import study
from bayeslife.storage.loading import load
from bayeslife.symbolic import xp

if TYPE_CHECKING:
    from bayeslife import plot
    from bayeslife.bayes.models import default_priors, model
    from bayeslife.bayes.own_model import posterior_from
    from bayeslife.bayes.posterior import Posterior
    from bayeslife.bayes.sampling import sample
    from bayeslife.distributions.classes import distribution
    from bayeslife.distributions.named import *  # noqa: F403
    from bayeslife.distributions.observation import observe

__version__ = version("bayeslife")

__all__ = [
    "BGE",
    "BGE2",
    "BGG",
    "BGGPS",
    "FRACTION",
    "GE2",
    "GGPS",
    "GLDFMKL",
    "GLDRS",
    "NONNEGATIVE",
    "POSITIVE",
    "REAL",
    "Average",
    "BirnbaumSaunders",
    "DataError",
    "Family",
    "Fit",
    "FitWarning",
    "Gamma",
    "GammaNormal",
    "GenExponential",
    "GenGamma",
    "GenGompertz",
    "Gompertz",
    "HazardFamily",
    "Joint",
    "Law",
    "Lifetimes",
    "LogLogistic",
    "Makeham",
    "MarshallOlkinExponential",
    "MarshallOlkinWeibull",
    "MultiState",
    "NoEstimateError",
    "PairLaw",
    "Pairs",
    "Parameter",
    "PiecewiseExponential",
    "Posterior",
    "SamplingWarning",
    "SkewLaplace",
    "SkewLaplaceBS",
    "SkewNormalBS",
    "SkewNormalTBS",
    "Spline",
    "Tails",
    "Univariate",
    "Weibull",
    "average",
    "calibrate",
    "common_shock",
    "compare",
    "competing",
    "compound",
    "coupled",
    "cured",
    "datasets",
    "default_priors",
    "distribution",
    "exponentiated",
    "family",
    "fit",
    "fmkl_class",
    "goodness_of_fit",
    "joint",
    "likelihood_ratio",
    "load",
    "loglik",
    "mean_cumulative",
    "mixture",
    "model",
    "multistate",
    "observe",
    "plot",
    "posterior_from",
    "progressive",
    "read",
    "read_lifetimes",
    "sample",
    "score",
    "shifted",
    "study",
    "time_varying_effects",
    "transitions",
    "weibayes",
    "xp",
]  # fmt: skip

_HOMES = {
    "default_priors": "bayes.models",
    "model": "bayes.models",
    "Posterior": "bayes.posterior",
    "posterior_from": "bayes.own_model",
    "sample": "bayes.sampling",
    "distribution": "distributions.classes",
    "observe": "distributions.observation",
}


def _imported(module: str) -> object:
    """Import a module with garbage collection off: PyMC and ArviZ make many objects to keep."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        return import_module(f"bayeslife.{module}")
    finally:
        if collecting:
            gc.enable()


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'bayeslife' has no attribute {name!r}")
        if name == "plot":
            return _imported(name)
        return getattr(_imported(_HOMES.get(name, "distributions.named")), name)


def __dir__() -> list[str]:
    return __all__
