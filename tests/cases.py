"""Parameter values for every family in the catalogue. A line here joins the generic suite."""

import re

import pytest

import bayeslife as bl

GG = {"alpha": 1.7, "lam": 0.8, "gamma": 0.4}
SHOCKS = {"alpha1": 0.7, "alpha2": 1.4, "alpha3": 0.9, "lam": 0.8}
BS = {"alpha": 0.5, "beta": 2.0}
RATES = {"lam1": 0.5, "lam2": 1.2, "lam3": 0.4}

# An ordinary value first, then theta near 0, near 1 or in the hundreds.
THETAS = {
    "geometric": [0.6, 0.0, 1e-12, 1 - 1e-9],
    "poisson": [2.5, 0.0, 1e-12, 800.0],
    "logarithmic": [0.8, 0.0, 1e-12, 1 - 1e-9],
    "binomial:k=5": [0.6, 0.0, 1e-12, 500.0],
    "negative-binomial:k=3": [0.5, 0.0, 1e-12, 1 - 1e-9],
}

PIECES = "piecewise-exponential:cuts=0.5,2"
SPLINE, ODDS, NORMAL = (
    f"spline:knots=-2,0,0.7,1.5,scale={x}" for x in ("hazard", "odds", "normal")
)
BENT = {"gamma0": -0.5, "gamma1": 2.0, "gamma2": 0.3, "gamma3": -0.4}
COMPOSED = {
    family.name: family
    for family in (
        bl.shifted("weibull"),
        bl.mixture("weibull", "weibull"),
        bl.competing({"shock": "weibull", "wear": "lognormal"}),
        *(bl.coupled("weibull", "exponential", name) for name in ("frank", "clayton", "gumbel")),
    )
}
SHIFTED, MIXED, COMPETING, FRANK, CLAYTON, GUMBEL = COMPOSED
MARGINS = {"alpha_1": 1.1, "beta_1": 5.0, "lam_2": 0.4}
FAR_MARGINS = {"alpha_1": 1.1, "beta_1": 2e9, "lam_2": 1e-9}

CASES = {
    "exponential": [{"lam": 0.8}],
    "weibull": [{"alpha": 1.7, "beta": 3.0}, {"alpha": 0.5, "beta": 1e4}],
    "loglogistic": [{"alpha": 3.5, "beta": 2.0}],
    "lognormal": [{"mu": 0.3, "sigma": 0.7}],
    "gompertz": [{"lam": 0.3, "gamma": g} for g in (0.6, 0.0, 1e-12, -1e-12, -1e-4)],
    "gamma": [{"alpha": alpha, "lam": 0.8} for alpha in (2.5, 0.3, 150.0)],
    "gen-gamma": [{"mu": 0.3, "sigma": 0.3, "q": q} for q in (-0.4, 0.0, 1.5, 0.09, -0.09)],
    "makeham": [{"lam": 0.02, "gamma": g, "c": c} for g, c in ((1.5, 0.2), (0.0, 0.2), (1.5, 0.0))],
    PIECES: [{"lam1": 0.9, "lam2": 0.3, "lam3": 1.2}],
    SPLINE: [BENT],
    SHIFTED: [{"alpha": 3.0, "beta": 2.0, "threshold": x} for x in (4.0, 0.0)],
    MIXED: [{"alpha_1": 2.0, "beta_1": 1.0, "alpha_2": 6.0, "beta_2": 4.0, "share_1": 0.4}],
    COMPETING: [{"alpha_shock": 0.8, "beta_shock": 6.0, "mu_wear": 1.0, "sigma_wear": 0.2}],
    "gen-exponential": [{"alpha": 2.5, "lam": 0.8}, {"alpha": 1e6, "lam": 3.0}],
    "gen-gompertz": [GG, GG | {"gamma": 0.0}],
    "ge2": [{"alpha": 2.0, "lam": 1.5, "theta": theta} for theta in (6.0, 0.2, 1.0, 1e-30, 1e30)],
    **{f"gen-gompertz-{s}": [GG | {"theta": t} for t in thetas] for s, thetas in THETAS.items()},
    "bge": [SHOCKS, SHOCKS | {"alpha3": 0.0}],
    "bge2": [SHOCKS | {"theta": theta} for theta in (5.0, 1.0, 1e12)],
    "bge2-min": [SHOCKS | {"theta": theta} for theta in (0.3, 1.0, 1e-20)],
    "bgg": [SHOCKS | {"gamma": 0.4}],
    **{f"bgg-{s}": [SHOCKS | {"gamma": 0.4, "theta": t} for t in ts] for s, ts in THETAS.items()},
    "marshall-olkin-exponential": [RATES],
    "marshall-olkin-weibull": [RATES | {"alpha": 1.6}],
    FRANK: [MARGINS | {"dependence": x} for x in (4.0, -6.0, 0.0)],
    CLAYTON: [MARGINS | {"dependence": x} for x in (1.5, 0.0, 1e-9)],
    GUMBEL: [MARGINS | {"dependence": x} for x in (1.4, 1.0, 1 + 1e-9)],
    "birnbaum-saunders": [BS],
    "bs-skew-laplace": [BS | {"lam": -0.6}, BS | {"lam": 30.0}],
    "bs-skew-normal": [BS | {"lam": lam} for lam in (3.0, -40.0, 0.0)],
    "bs-skew-normal-t": [BS | {"lam": -5.0, "nu": 1.5}, BS | {"lam": 2.0, "nu": 40.0}],
    "skew-laplace": [{"mu": -1.0, "sigma": 0.7, "lam": 0.5}],
    "gamma-normal": [{"alpha": a, "beta": 0.6, "mu": 1.0, "sigma": 2.0} for a in (2.0, 0.3)],
    "gld-rs": [{"lam1": 1.0, "lam2": -0.3, "lam3": -0.1, "lam4": -0.2}],
    "gld-fmkl": [
        {"lam1": 1.0, "lam2": 2.0, "lam3": a, "lam4": b}
        for a, b in ((-0.1, -0.2), (0.0, 0.0), (1e-9, -1e-9))
    ],
}

STEEP = {"lam1": 5e-101, "lam2": 1.2e-100, "lam3": 4e-101, "alpha": 12.0}
EXTREMES = {
    "exponential": [{"lam": 1e-12}, {"lam": 1e12}],
    "weibull": [{"alpha": 300.0, "beta": 1e9}, {"alpha": 0.02, "beta": 1e-6}],
    "loglogistic": [{"alpha": 500.0, "beta": 1e-6}, {"alpha": 0.05, "beta": 1e9}],
    "lognormal": [{"mu": 20.0, "sigma": 1e-3}, {"mu": -14.0, "sigma": 15.0}],
    "gompertz": [{"lam": 1e-200, "gamma": 1e-7}, {"lam": 1e6, "gamma": 1e-9}],
    "gamma": [{"alpha": 0.01, "lam": 1e-9}, {"alpha": 2000.0, "lam": 1e9}],
    "gen-gamma": [{"mu": 20.0, "sigma": 0.1, "q": 9.0}, {"mu": -14.0, "sigma": 2.0, "q": -3.0}],
    "makeham": [{"lam": 1e-200, "gamma": 1e-7, "c": 1e-12}],
    PIECES: [{"lam1": 1e-9, "lam2": 1e-200, "lam3": 50.0}],
    SPLINE: [{"gamma0": -40.0, "gamma1": 300.0, "gamma2": 10.0, "gamma3": 5.0}],
    SHIFTED: [{"alpha": 300.0, "beta": 1e9, "threshold": 1e9}],
    MIXED: [{"alpha_1": 0.5, "beta_1": 1e-9, "alpha_2": 80.0, "beta_2": 1e9, "share_1": 1e-20}],
    COMPETING: [{"alpha_shock": 0.1, "beta_shock": 1e6, "mu_wear": -9.0, "sigma_wear": 1e-2}],
    "gen-exponential": [{"alpha": 1e80, "lam": 1e-9}, {"alpha": 1e-2, "lam": 1e6}],
    "gen-gompertz": [{"alpha": 0.02, "lam": 1e-60, "gamma": 1e-6}, GG | {"alpha": 1e30}],
    "ge2": [{"alpha": 1e-6, "lam": 1e-9, "theta": 1e9}, {"alpha": 1e9, "lam": 1e6, "theta": 1e-9}],
    **{
        f"gen-gompertz-{s}": [{"alpha": 1e8, "lam": 1e-20, "gamma": 1e-8, "theta": thetas[-1]}]
        for s, thetas in THETAS.items()
    },
    "bge": [{"alpha1": 1e20, "alpha2": 3e20, "alpha3": 1e12, "lam": 1e-9}],
    "bge2": [{"alpha1": 1e-7, "alpha2": 2e-7, "alpha3": 1e-7, "lam": 1e6, "theta": 1e9}],
    "bge2-min": [{"alpha1": 50.0, "alpha2": 80.0, "alpha3": 1e3, "lam": 1e-9, "theta": 1e-9}],
    "bgg": [SHOCKS | {"lam": 1e-40, "gamma": 1e-7}],
    **{
        f"bgg-{s}": [SHOCKS | {"lam": 1e-20, "gamma": 1e-8, "theta": thetas[-1]}]
        for s, thetas in THETAS.items()
    },
    "marshall-olkin-exponential": [{"lam1": 1e-12, "lam2": 2e-12, "lam3": 1e-20}],
    "marshall-olkin-weibull": [STEEP, {"lam1": 5e99, "lam2": 1e100, "lam3": 4e99, "alpha": 16.0}],
    FRANK: [FAR_MARGINS | {"dependence": x} for x in (200.0, -200.0)],
    CLAYTON: [FAR_MARGINS | {"dependence": 1.2}],
    GUMBEL: [FAR_MARGINS | {"dependence": 1.3}],
    "birnbaum-saunders": [{"alpha": 1e-3, "beta": 1e9}, {"alpha": 1e3, "beta": 1e-6}],
    "bs-skew-laplace": [{"alpha": 1e-2, "beta": 1e9, "lam": 1e3}],
    "bs-skew-normal": [{"alpha": 20.0, "beta": 1e-6, "lam": 300.0}],
    "bs-skew-normal-t": [{"alpha": 0.01, "beta": 1e9, "lam": -80.0, "nu": 0.3}],
    "skew-laplace": [{"mu": 1e9, "sigma": 1e8, "lam": -300.0}],
    "gamma-normal": [{"alpha": 200.0, "beta": 1e-2, "mu": 1e-6, "sigma": 1e-7}],
    "gld-rs": [{"lam1": 1e9, "lam2": -1e-9, "lam3": -0.9, "lam4": -1e-3}],
    "gld-fmkl": [{"lam1": 1e-6, "lam2": 1e7, "lam3": -1e-3, "lam4": -0.95}],
}


def family_of(name):
    return COMPOSED.get(name) or bl.family(name)


def unplaced(family):
    """With any knots or cuts left to the data, so that they follow the time unit."""
    return (
        bl.family(family.name.partition(":")[0], k=2) if family.name in (PIECES, SPLINE) else family
    )


def laws(dimension=None, every=False, slow="^$"):
    """The cases as pytest parameters: the first of each family, or every one, extremes too.

    Those whose names match the pattern `slow` are marked so.
    """
    return [
        pytest.param(
            family_of(name)(**params),
            id=f"{name}-{i}",
            marks=[pytest.mark.slow] * bool(re.search(slow, name)),
        )
        for name, cases in CASES.items()
        for i, params in enumerate(cases + EXTREMES[name] if every else cases[:1])
        if dimension in (None, family_of(name).dimension)
    ]


class Makeham(bl.HazardFamily):
    parameters = tuple(
        bl.Parameter(name, bl.POSITIVE, per_time=True) for name in ("accident", "lam", "gamma")
    )

    def cumhazard(self, t, accident, lam, gamma):
        return accident * t + lam * t * bl.xp.exprel(gamma * t)


WEIBULL = {"alpha": 3.0, "beta": 2.0}
POWERS = {"alpha1": 0.7, "alpha2": 1.4, "alpha3": 0.9}
COMPOSITIONS = [
    pytest.param(family(**params), id=family.name)
    for family, params in [
        (bl.cured("weibull"), WEIBULL | {"cured": 0.3}),
        (bl.cured("gen-exponential"), {"alpha": 4.0, "lam": 1.0, "cured": 0.2}),
        (bl.exponentiated("weibull"), WEIBULL | {"power": 0.5}),
        (bl.exponentiated("lognormal"), {"alpha": 0.4, "mu": 0.0, "sigma": 0.3}),
        (bl.compound("weibull", "poisson", "min"), WEIBULL | {"theta": 2.0}),
        (bl.compound("loglogistic", "logarithmic"), WEIBULL | {"theta": 0.9}),
        (bl.common_shock("weibull"), POWERS | WEIBULL),
        (bl.common_shock("lognormal", "min"), POWERS | {"mu": 0.0, "sigma": 0.4}),
        (bl.common_shock("gompertz", "min"), RATES | {"gamma": 2.0}),
        (
            bl.compound(bl.common_shock("weibull", "min"), "geometric", "min"),
            RATES | {"alpha": 5.0, "theta": 0.7},
        ),
        (Makeham(), {"accident": 0.1, "lam": 0.002, "gamma": 2.0}),
        (bl.competing("marshall-olkin-weibull"), RATES | {"alpha": 1.6}),
    ]
]
DEPENDENT = COMPOSITIONS[-1]
OTHER_SPLINES = [pytest.param(bl.family(name)(**BENT), id=name) for name in (ODDS, NORMAL)]
