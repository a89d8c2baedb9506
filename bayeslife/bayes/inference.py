"""The internal side of a `Posterior`: its draws, and their summaries."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayeslife.bayes import diagnostics
from bayeslife.bayes.groups import CENTRED, centred_draws, posterior_dataset
from bayeslife.bayes.leaving_out import group_logliks
from bayeslife.bayes.models import OBSERVED, prior_draws
from bayeslife.bayes.problem import BayesianProblem
from bayeslife.bayes.terms.listing import Descriptions
from bayeslife.distributions.compat import InferenceData, groups_of, inference_data
from bayeslife.errors import check_level
from bayeslife.frequentist.fit import Fit
from bayeslife.likelihood.groups import all_correlations
from bayeslife.likelihood.problem import Problem
from bayeslife.probability.tails import HUGE, TINY
from bayeslife.randomness import Seed
from bayeslife.results import archive
from bayeslife.results.draws import Sample
from bayeslife.results.forecast import Survivors
from bayeslife.results.inference import Inference
from bayeslife.results.names import variable_name
from bayeslife.symbolic.expression import Value

_MOST_SAVED = 25_000_000
"""A pointwise log-likelihood of more values, 200 MB, is not saved but computed again."""
_CENTRAL = 0.8
"""A mean outside the central interval of this probability does not stand for its posterior."""


def _quantile(table: pd.DataFrame, share: float) -> pd.Series:
    """Each column's quantile: interpolated, except among draws that have overflowed."""
    return table.quantile(share).fillna(table.quantile(share, interpolation="nearest"))


def _described(
    draws: Mapping[str, np.ndarray], level: float, convergence: pd.DataFrame
) -> pd.DataFrame:
    table = pd.DataFrame(draws)
    with np.errstate(all="ignore"):
        size = table.abs().max().clip(TINY, HUGE)  # Squares of these could overflow.
        moments = {"mean": table.mean(), "sd": (table / size).std() * size}
        lower, median, upper = (_quantile(table, (1 + side * level) / 2) for side in (-1, 0, 1))
    described = pd.DataFrame({**moments, "lower": lower, "upper": upper})
    return described.join(convergence).assign(median=median)


def shuffled_order(sizes: Mapping[str, int]) -> np.ndarray:
    """A shuffle of the draws, so that the first few stand for all."""
    return np.random.default_rng(0).permutation(sizes["chain"] * sizes["draw"])


@dataclass(eq=False, repr=False)
class PosteriorInference(Inference):
    problem: Problem
    idata: InferenceData
    mle: Fit | None
    priors: Descriptions
    convergence: pd.DataFrame
    doubts: list[str]
    """The problems with the posterior, besides those that the sampler's statistics show."""
    remarks: list[str]
    bayesian: BayesianProblem | None
    """The likelihood with its priors; None if the model cannot be built again."""

    def problems(self) -> list[str]:
        stats = groups_of(self.idata)["sample_stats"]
        return diagnostics.complaints(self.convergence, stats) + self.doubts

    def remarks_on_means(self) -> list[str]:
        misleading = ", ".join(self.misleading_means())
        return [
            f"The posterior mean of {misleading} lies far out in a tail, so the median is shown "
            "first, or in its place."
        ] * bool(misleading)

    def known_model(self) -> BayesianProblem:
        if self.bayesian is None:
            raise ValueError(
                "A saved file holds your own priors only as text, so it cannot rebuild the model. "
                "Call bayeslife.model with the same priors."
            )
        return self.bayesian

    def prior_draws(self, draws: int, random_seed: Seed) -> dict[str, np.ndarray]:
        bayesian = self.known_model()
        values = prior_draws(bayesian, draws, random_seed)
        if bayesian.problem.regression.origin is not self.problem.regression.origin:
            centred = self.problem.regression.centred(bayesian.problem.regression.at_zero(values))
            return {name: np.asarray(value) for name, value in centred.items()}
        return values

    @property
    def divergences(self) -> int:
        return diagnostics.divergences(groups_of(self.idata)["sample_stats"])

    def _shuffled(self, group: str, names: Iterable[str]) -> dict[str, np.ndarray]:
        dataset = groups_of(self.idata)[group]
        order = shuffled_order(dataset.sizes)
        arrays = {name: dataset.variables[variable_name(name)].values for name in names}
        return {name: x.reshape(len(order), *x.shape[2:])[order] for name, x in arrays.items()}

    def reported_draws(self) -> dict[str, np.ndarray]:
        draws = self._shuffled("posterior", self.convergence.index)
        size = len(next(iter(draws.values())))
        return draws | {name: np.full(size, value) for name, value in self.problem.fixed.items()}

    def draws(self) -> dict[str, np.ndarray]:
        regression = self.problem.regression
        centred = self._shuffled(CENTRED, regression.family.names) if regression.formulas else {}
        return self.reported_draws() | centred

    def sample(self, count: int, seed: int) -> Sample:
        """Evenly spaced draws of each chain; or if the count does not divide, of all as one."""
        values = self.by_chain()
        chains, length = next(iter(values.values())).shape[:2]
        if count > (total := chains * length):
            self.warn([f"There are only {total} draws. For {count}, sample for longer."])
        count = min(count, total)
        kept = np.arange(count) * total // count
        some = {name: x.reshape(total, *x.shape[2:])[kept] for name, x in values.items()}
        return Sample(some, 1 if count % chains else chains)

    def forecast(self, survivors: Survivors) -> tuple[float, np.ndarray]:
        moments = survivors.over(self.draws())
        return float(moments[:, 0].mean()), moments

    def coefficients(self, level: float | None) -> pd.DataFrame:
        table = self.describe(level or 0.95)[["median", "lower", "upper"]]
        return table.rename(columns={"median": "estimate"})

    def scalar_draws(self) -> dict[str, np.ndarray]:
        """The draws of the quantities that have a row in `summary`."""
        draws, groups = self.reported_draws(), self.problem.regression.groups
        return {n: draws[n] for n in (*self.problem.names, *all_correlations(groups))}

    def describe(self, level: float) -> pd.DataFrame:
        check_level(level)
        described = _described(self.scalar_draws(), level, self.convergence)
        described.loc[list(self.problem.fixed), ["sd", "lower", "upper"]] = np.nan
        return described

    def describe_centred(self, names: list[str], level: float | None) -> pd.DataFrame:
        typical = self.problem.regression.without_effects(self.by_chain())
        chains = {name: np.asarray(typical[name]) for name in names}
        convergence = diagnostics.convergence(posterior_dataset(self.problem, chains))
        draws = {name: values.ravel() for name, values in chains.items()}
        return _described(draws, level or 0.95, convergence.set_axis(names))

    def by_chain(self) -> dict[str, np.ndarray]:
        """The centred values, by chain and draw."""
        return centred_draws(self.problem, groups_of(self.idata))

    def for_loo(self, labels: np.ndarray | None = None) -> InferenceData:
        """The draws, with the log-likelihood of each row or unit; or of each label's rows."""
        if labels is None:
            return self.idata
        logliks = group_logliks(self.problem, self.by_chain(), labels).to_dataset(name=OBSERVED)
        return inference_data({"posterior": self._posterior(), "log_likelihood": logliks})

    def _posterior(self) -> xr.Dataset:
        return groups_of(self.idata)["posterior"]

    def checksum(self) -> tuple[Mapping[str, Value], float]:
        pointwise = groups_of(self.idata)["log_likelihood"][OBSERVED]
        first = np.unravel_index(shuffled_order(pointwise.sizes)[0], pointwise.shape[:2])
        loglik = pointwise[first].values.sum()
        return {name: draws[0] for name, draws in self.draws().items()}, float(loglik)

    def misleading_means(self) -> list[str]:
        def is_misleading(draws: np.ndarray) -> bool:
            with np.errstate(all="ignore"):
                mean = draws.mean()
            return bool(max(np.mean(draws < mean), np.mean(draws > mean)) > (1 + _CENTRAL) / 2)

        varying = {name: x for name, x in self.scalar_draws().items() if x.min() < x.max()}
        return [name for name, draws in varying.items() if is_misleading(draws)]

    def headline(self) -> str:
        sizes = groups_of(self.idata)["posterior"].sizes
        return (
            f"{self.problem.family.name} posterior: {sizes['chain']} chains of {sizes['draw']} "
            f"draws, {self.divergences} divergent"
        )

    def contents(self) -> archive.Contents:
        facts, arrays, _ = (
            self.mle.inference.contents() if self.mle else archive.Contents({}, {}, {})
        )
        facts["posterior"] = {
            "priors": self.priors,
            "default_priors": self.bayesian is not None and not self.bayesian.own_priors,
            "convergence": self.convergence.to_dict(),
            "doubts": self.doubts,
            "remarks": self.remarks,
        }
        if self.bayesian is not None:
            facts["posterior"]["defaults"] = self.bayesian.defaults.as_saved()
        groups = groups_of(self.idata)
        if groups["log_likelihood"][OBSERVED].size > _MOST_SAVED:
            del groups["log_likelihood"]
        return archive.Contents(facts, arrays, groups)
