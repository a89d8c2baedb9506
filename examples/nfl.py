"""Roozegar and Jafari's six models of the first field goal and touchdown, with their posteriors."""

import bayeslife as bl

pairs = bl.datasets.load("nfl") / 100
series = ["geometric", "poisson", "binomial:k=10", "logarithmic", "negative-binomial:k=2"]
plain, *compounds = (
    bl.sample(pairs, f, random_seed=1) for f in ["bgg", *(f"bgg-{s}" for s in series)]
)

for posterior in (plain, *compounds):
    print(posterior.family.name, posterior.summary().to_string(), sep="\n")
    if posterior is not plain:
        print(bl.likelihood_ratio(plain.mle, posterior.mle), end="\n\n")
print(bl.compare([plain, *compounds]).to_string())

geometric = compounds[0]
print(
    "The hidden number of risks in the first games",
    geometric.predict("expected-risks").head(),
    sep="\n",
)
bl.plot.pairs(geometric)[0].figure.savefig("nfl.png")
