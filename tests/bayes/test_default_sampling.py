"""With no tuning by hand, real data in their raw units give posteriors that can be trusted."""

import warnings

import arviz as az
import numpy as np
import pymc as pm
import pytest
from cases import Makeham
from samples import REFERENCE_MODELS, SIX, data, reference_model, table

import bayeslife as bl

pytestmark = pytest.mark.slow
FATIGUE = ["carbon_fibres", "imss", "carbon_fibres_censored"]


def check(posterior):
    assert int(posterior.idata.sample_stats["diverging"].sum()) == 0
    r_hat, ess = az.rhat(posterior.idata), az.ess(posterior.idata)
    for name in posterior.mle.params.index:
        assert float(r_hat[name]) <= 1.01
        assert float(ess[name]) >= 1000


@pytest.mark.parametrize(
    ("name", "family"),
    [
        *((name, "bge2") for name in ("cholesterol", "nfl", "motorcycle", "uefa")),
        *((name, "gompertz") for name in ("tumour", "lung", "channing")),
        ("aarset", "gen-gompertz"),
        *((name, family) for family in SIX for name in ("nfl", "motorcycle")),
        ("diabetic_pairs", "bge"),
        *(
            (name, family)
            for family in ("birnbaum-saunders", "bs-skew-laplace")
            for name in FATIGUE
        ),
        *((f"gld_{name}", "gld-fmkl") for name in ("normal", "lognormal", "t4", "dax")),
        *((f"gld_{name}", "gld-rs") for name in ("normal", "dax")),
        *(
            ("aarset", f"gen-gompertz-{s}")
            for s in (
                "geometric",
                "poisson",
                "logarithmic",
                "binomial:k=4",
                "negative-binomial:k=2",
            )
        ),
        ("uefa", "marshall-olkin-weibull"),
        ("uefa", bl.compound(bl.common_shock("weibull", kind="min"), "geometric", kind="min")),
        ("uefa", "bge2-min"),
        ("bcdeter", "weibull"),
        ("turbine", "lognormal"),
        ("lung", bl.cured("weibull")),
        ("channing", Makeham()),
    ],
    ids=lambda x: getattr(x, "name", x),
)
def test_clean_diagnostics(name, family):
    posterior = bl.sample(data(name), family, random_seed=1, progressbar=False)
    check(posterior)
    assert family != "gld-rs" or "lives in region" in posterior.notes[0]


@pytest.mark.parametrize("name", REFERENCE_MODELS)
def test_standard_laws_and_compositions(name):
    rows, family, options = reference_model(name)
    posterior = bl.sample(rows, family, **options, random_seed=1, progressbar=False)
    check(posterior)
    assert not posterior.problems


@pytest.mark.parametrize("name", FATIGUE)
@pytest.mark.parametrize(
    "family", ["bs-skew-normal", "bs-skew-normal-t", "gamma-normal", "skew-laplace"]
)
def test_other_kernels_are_clean_or_say_what_is_wrong(name, family):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bl.SamplingWarning)
        posterior = bl.sample(data(name), family, random_seed=1, progressbar=False)
    said = [str(w.message) for w in caught if w.category is bl.SamplingWarning]
    # A prior's pull away from a far maximum is no fault of the draws, which must still be clean.
    if troubles := [text for text in said if "have pulled" not in text]:
        assert all(
            any(word in text for word in ("diverged", "disagree", "too few")) for text in troubles
        )
    else:
        check(posterior)


@pytest.mark.parametrize(("name", "formula"), [("lung", "age + sex"), ("bc", "group")])
def test_regression_posteriors_agree_with_maximum_likelihood(name, formula):
    posterior = bl.sample(
        data(name),
        "weibull",
        formula=formula,
        covariates=table(name),
        random_seed=1,
        progressbar=False,
    )
    check(posterior)
    summary = posterior.summary().drop("beta")
    assert (abs(summary["mean"] - summary["estimate"]) < 0.2 * summary["se"]).all()
    assert np.allclose(summary["sd"], summary["se"], rtol=0.08)


@pytest.mark.parametrize(("name", "family"), [("tumour", "gompertz"), ("uefa", "bge2")])
def test_pymcs_own_sampler_agrees_on_both_forms_of_the_model(name, family):
    options = {"random_seed": 1, "progressbar": False, "target_accept": 0.95}
    ours = bl.sample(data(name), family, **options).idata
    for idata in (
        pm.sample(model=bl.model(data(name), family), **options),
        bl.sample(data(name), family, nuts_sampler="pymc", **options).idata,
    ):
        lam, expected = (np.log(each.posterior["lam"]) for each in (idata, ours))
        assert float(lam.mean()) == pytest.approx(
            float(expected.mean()), abs=0.15 * float(expected.std())
        )
