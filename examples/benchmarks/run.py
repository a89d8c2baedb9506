"""Measure bayeslife beside its peers, as ratios within one run.

    pip install ".[test,benchmarks]"
    python examples/benchmarks/run.py            # everything, in ten to twenty minutes
    python examples/benchmarks/run.py ml gld     # some of the names in SUITES

Exits with 1 if a ratio misses its target.
"""

import sys

import bayes
import couples
import families
import frequentist
import groups
import large_file
import regressions
import release
import states

SUITES = {
    "ml": frequentist.censored_fits,
    "families": families.censored_fits,
    "gld": frequentist.lambda_laws,
    "startup": frequentist.startup,
    "bayes": bayes.posteriors,
    "couples": couples.posteriors,
    "regression": regressions.posteriors,
    "observe": regressions.gradients,
    "groups": groups.posteriors,
    "frailty": groups.frailty_fits,
    "states": states.probabilities,
    "million": regressions.million_rows,
    "release": release.against_release,
    "file": large_file.scaling,
}

if __name__ == "__main__":
    met = []
    for suite in sys.argv[1:] or SUITES:
        for ratio in SUITES[suite]():
            print(ratio, flush=True)
            met.append(ratio.met)
    sys.exit(not all(met))
