"""Property and medical claims: with their one tie kept, every compound falls back to BGG."""

import bayeslife as bl

claims = bl.datasets.load("motorcycle")
series = ["geometric", "poisson", "binomial:k=10", "logarithmic", "negative-binomial:k=2"]
print(bl.compare(claims / 1e6, ["bgg", *(f"bgg-{name}" for name in series)]).to_string())
print(bl.sample(claims, "bgg", random_seed=1).summary().to_string())

# The Poisson compound has a second, lesser mode at large theta; sampling it takes a longer run.
print(bl.sample(claims, "bgg-poisson", random_seed=1))

# The costs are whole numbers, so the tie may be one of rounding. Is a common shock needed at all?
rounded = bl.Pairs(claims["property"], claims["medical"], resolution=1)
print(bl.likelihood_ratio(bl.fit(rounded, "bge", fixed={"alpha3": 0}), bl.fit(rounded, "bge")))
