"""Roozegar and Jafari's six models of the first field goal and touchdown: EM, tests, posteriors."""

import pandas as pd

import bayeslife as bl

pairs = bl.datasets.load("nfl") / 100
series = ["geometric", "poisson", "binomial:k=10", "logarithmic", "negative-binomial:k=2"]
families = ["bgg", *(f"bgg-{name}" for name in series)]

fits = {family: bl.fit(pairs, family, method="em") for family in families}
for family, fit in fits.items():
    print(fit, f"EM took {len(fit.trace) - 1} steps.", sep="\n", end="\n\n")
    if family != "bgg":
        print(bl.likelihood_ratio(fits["bgg"], fit), end="\n\n")

tests = pd.concat({family: bl.goodness_of_fit(fit, replicates=0) for family, fit in fits.items()})
kolmogorov = tests[tests.index.get_level_values(1).str.startswith("ks")]
print("The KS tests of each member and of their maximum")
print(kolmogorov[["statistic", "p_plain"]].unstack(sort=False).round(4).to_string(), end="\n\n")

posteriors = [bl.sample(pairs, family, random_seed=1) for family in families]
for posterior in posteriors:
    print(posterior.family.name, posterior.summary().to_string(), sep="\n")
print(bl.compare(posteriors).to_string())

geometric = posteriors[1]
print("The hidden number of risks in the first games")
print(geometric.predict("expected-risks").head())
bl.plot.pairs(geometric)[0].figure.savefig("nfl.png")
