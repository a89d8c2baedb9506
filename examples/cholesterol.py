"""Ristić and Kundu's analysis of cholesterol in weeks 4 and 20, by EM, ML and NUTS."""

import bayeslife as bl

pairs = (bl.datasets.load("cholesterol") - 165) / 100

for week in pairs:
    fit = bl.fit(pairs[week], "ge2", method="em")
    tests = bl.goodness_of_fit(fit, replicates=49)
    print(f"{week}, after {len(fit.trace) - 1} EM steps", fit, tests, "", sep="\n")

bge, bge2 = (bl.fit(pairs, family, method="em") for family in ("bge", "bge2"))
print(bge, bge2, bl.likelihood_ratio(bge, bge2), sep="\n\n")

# The likelihood has a plateau as theta grows, which leaves the profile intervals open.
posterior = bl.sample(pairs, "bge2", random_seed=1)
print(
    posterior.priors, posterior.summary().to_string(), posterior.predict("kendall-tau"), sep="\n\n"
)
