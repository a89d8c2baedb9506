"""Simulation-based calibration of seven models, and of one that is wrong on purpose.

python examples/calibration.py [replicates]
"""

import sys

import pymc as pm

import bayeslife as bl


class CarelessGompertz(bl.HazardFamily):
    """Forgets to integrate the hazard, and takes its last value for the whole life."""

    parameters = bl.family("gompertz").parameters

    def cumhazard(self, t, lam, gamma):
        return lam * t * bl.xp.exp(gamma * t)


def around(median, spread=0.4):
    return pm.LogNormal.dist(pm.math.log(median), spread)


def calibrations(replicates, part=slice(None)):
    shapes = {name: pm.Normal.dist(0.05, 0.15) for name in ("lam3", "lam4")}
    shocks = {name: around(1.0) for name in ("alpha1", "alpha2", "alpha3", "lam")}
    gompertz = {"priors": {"lam": around(1.5), "gamma": around(3.0)}, "removed": [2] * 15}
    designs = {
        "ge2": {
            "priors": {"alpha": around(2.0), "lam": around(1.0), "theta": around(1.0, 1)},
            "size": 30,
        },
        "bgg-poisson": {
            "priors": shocks | {"gamma": around(0.3), "theta": around(2.0)},
            "size": 30,
        },
        "gompertz, progressive": gompertz,
        "bs-skew-laplace": {
            "priors": {"alpha": around(0.4), "beta": around(1.0), "lam": pm.Normal.dist(0, 0.5)},
            "size": 30,
        },
        "gld-fmkl": {
            "priors": {"lam1": pm.Normal.dist(0, 1), "lam2": around(1.0)} | shapes,
            "size": 30,
        },
        "gen-gamma, censored": {
            "priors": {
                "mu": pm.Normal.dist(0, 0.5),
                "sigma": around(0.7),
                "q": pm.Normal.dist(0, 0.7),
            },
            "size": 30,
            "censoring": 2.5,
        },
        "competing, masked": {
            "family": bl.competing({"shock": "weibull", "wear": "weibull"}),
            "priors": {"alpha_shock": around(0.8), "alpha_wear": around(3.0)}
            | {"beta_shock": around(2.0), "beta_wear": around(1.0)},
            "size": 30,
            "censoring": 1.5,
            "masking": 0.4,
        },
        "gompertz, wrong likelihood": gompertz | {"analysed_as": CarelessGompertz()},
    }
    for title, design in list(designs.items())[part]:
        yield title, bl.calibrate(**{"family": title.split(",")[0]} | design, replicates=replicates)


if __name__ == "__main__":
    for title, calibration in calibrations(int(sys.argv[1]) if len(sys.argv) > 1 else 200):
        print(title, calibration, "", sep="\n", flush=True)
