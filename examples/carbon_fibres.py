"""Naderi, Arabpour and Jamalizadeh's comparison of fatigue laws, with the winner's posterior.

python examples/carbon_fibres.py [any file with one column]
"""

import sys

import bayeslife as bl

sample = bl.read(sys.argv[1]) if len(sys.argv) > 1 else bl.datasets.load("carbon_fibres")
rivals = [
    "birnbaum-saunders",
    "bs-skew-laplace",
    "bs-skew-normal",
    "bs-skew-normal-t",
    "gamma-normal",
]
ranking = bl.compare(sample, rivals)
print(ranking.to_string(), bl.fit(sample, "bs-skew-laplace", method="em"), sep="\n\n")

posterior = bl.sample(sample, ranking.index[0], random_seed=1)
print(posterior.summary().to_string())
bl.plot.density(posterior).figure.savefig("carbon_fibres.png")
