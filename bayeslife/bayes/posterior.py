"""The `Posterior` that `sample` returns."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeslife.bayes import diagnostics
from bayeslife.bayes.models import OBSERVED, build_model, coordinates, level_dimension
from bayeslife.bayes.priors import Descriptions
from bayeslife.bayes.setting import Setting
from bayeslife.distributions.compat import groups_of, inference_data
from bayeslife.distributions.observation import observed_times
from bayeslife.errors import check_level
from bayeslife.frequentist.fitting import Fit
from bayeslife.likelihood.problem import Problem
from bayeslife.results import archive
from bayeslife.results.result import Result


def posterior_dataset(problem: Problem, values: Mapping[str, np.ndarray]) -> xr.Dataset:
    groups = {group.effects: group for group in problem.regression.groups}
    chains, draws = next(iter(values.values())).shape[:2]
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    coords |= {level_dimension(group): np.array(group.levels.tolist()) for group in groups.values()}
    variables = {
        name: (
            ("chain", "draw", *([level_dimension(groups[name])] if name in groups else [])),
            array,
        )
        for name, array in values.items()
    }
    return xr.Dataset(variables, coords, attrs={"inference_library": "bayeslife"})


def assemble(problem: Problem, posterior: xr.Dataset, stats: xr.Dataset) -> Any:
    """ArviZ's groups. NumPy gives the pointwise log-likelihood, with no second compilation."""
    values = {name: variable.values for name, variable in posterior.data_vars.items()}
    dims, coords = ("row", "member")[: problem.data.dimension], coordinates(problem)
    by_row = {name: coords[name] for name in dims}
    pointwise = xr.Dataset(
        {OBSERVED: (("chain", "draw", "row"), problem.pointwise(values | problem.fixed))},
        {"chain": posterior["chain"], "draw": posterior["draw"], "row": coords["row"]},
    )
    return inference_data(
        {
            "posterior": posterior,
            "log_likelihood": pointwise,
            "sample_stats": stats,
            "observed_data": xr.Dataset({OBSERVED: (dims, observed_times(*problem.table))}, by_row),
            # Where ArviZ's censored checks look for the event status.
            "constant_data": xr.Dataset({OBSERVED: (dims, problem.data.event.astype(int))}, by_row),
        }
    )


class Posterior(Result):
    """A Bayesian answer.

    Attributes
    ----------
    idata
        What ArviZ takes: a variable for each parameter in the user's units, and the pointwise
        log-likelihood of the observed variable ``y``.
    model
        The `pm.Model` with these variables.
    mle
        The maximum-likelihood `Fit`, or None if there is none.
    priors
        Each prior in words.
    problems
        What the diagnostics found wrong, in plain words; empty if the draws can be trusted.
    """

    method = "bayes"

    def __init__(
        self,
        problem: Problem,
        idata: Any,
        mle: Fit | None,
        priors: Descriptions,
        convergence: pd.DataFrame,
        remarks: list[str],
        setting: Setting | None,
    ) -> None:
        self.problem, self.idata, self.mle, self.priors = problem, idata, mle, priors
        self._convergence, self._remarks, self._setting = convergence, remarks, setting
        self.problems = diagnostics.complaints(convergence, groups_of(idata)["sample_stats"])
        self.notes = self.problems + remarks

    @cached_property
    def model(self) -> Any:
        if self._setting is None:
            raise ValueError(
                "A saved file holds your own priors only as text, so it cannot rebuild the model. "
                "Call bayeslife.model with the same priors."
            )
        return build_model(self._setting)

    @property
    def divergences(self) -> int:
        return diagnostics.divergences(groups_of(self.idata)["sample_stats"])

    @property
    def params(self) -> pd.Series:
        """The posterior means."""
        return self._describe(0.95)["mean"]

    def _draws(self) -> dict[str, np.ndarray]:
        posterior = groups_of(self.idata)["posterior"]
        size = posterior.sizes["chain"] * posterior.sizes["draw"]
        order = np.random.default_rng(0).permutation(size)
        draws = {
            n: v.values.reshape(size, *v.shape[2:])[order] for n, v in posterior.data_vars.items()
        }
        return draws | {name: np.full(size, value) for name, value in self.problem.fixed.items()}

    def _describe(self, level: float) -> pd.DataFrame:
        check_level(level)
        draws = self._draws()
        names = [
            *self.problem.names,
            *(group.deviation for group in self.problem.regression.groups),
        ]
        table = pd.DataFrame({name: draws[name] for name in names})
        ends = {"lower": table.quantile((1 - level) / 2), "upper": table.quantile((1 + level) / 2)}
        described = pd.DataFrame({"mean": table.mean(), "sd": table.std(), **ends}).join(
            self._convergence
        )
        described.loc[list(self.problem.fixed), ["sd", "lower", "upper"]] = np.nan
        return described

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The frequentist and the Bayesian answer side by side.

        ``estimate``, ``se``, ``ci_lower`` and ``ci_upper`` (a profile interval) come from `mle`.
        ``mean``, ``sd``, ``lower`` and ``upper`` (equal-tailed), ``r_hat``, ``ess_bulk`` and
        ``ess_tail`` describe the posterior.
        """
        posterior = self._describe(level)
        classical = pd.DataFrame() if self.mle is None else self.mle.summary(level)
        classical = classical.reindex(
            index=posterior.index, columns=["estimate", "se", "lower", "upper"]
        )
        return classical.rename(columns={"lower": "ci_lower", "upper": "ci_upper"}).join(posterior)

    def _table(self) -> pd.DataFrame:
        return self._describe(0.95)

    def _headline(self) -> str:
        sizes = groups_of(self.idata)["posterior"].sizes
        return (
            f"{self.family.name} posterior: {sizes['chain']} chains of {sizes['draw']} draws, "
            f"{self.divergences} divergent"
        )

    def _contents(self) -> archive.Contents:
        facts, arrays, _ = self.mle._contents() if self.mle else archive.Contents({}, {}, {})
        facts["posterior"] = {
            "priors": self.priors,
            "default_priors": self._setting is not None and not self._setting.own_priors,
            "convergence": self._convergence.to_dict(),
            "remarks": self._remarks,
        }
        return archive.Contents(facts, arrays, groups_of(self.idata))

    @classmethod
    def _restore(cls, problem: Problem, contents: archive.Contents) -> Posterior:
        facts = contents.facts["posterior"]
        mle = Fit._restore(problem, contents) if "fit" in contents.facts else None
        setting = Setting(problem, None, mle) if facts["default_priors"] else None
        priors, convergence = Descriptions(facts["priors"]), pd.DataFrame(facts["convergence"])
        return cls(
            problem,
            inference_data(contents.groups),
            mle,
            priors,
            convergence,
            facts["remarks"],
            setting,
        )
