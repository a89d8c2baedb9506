"""Measure bayeslife beside its peers, as ratios within one run.

    pip install ".[benchmarks]"
    python examples/benchmarks/run.py            # everything, in about five minutes
    python examples/benchmarks/run.py ml gld     # some of: ml, gld, startup, bayes, file

Exits with 1 if a ratio misses its target.
"""

import sys

import bayes
import frequentist
import large_file
import regressions

SUITES = {
    "ml": frequentist.censored_fits,
    "gld": frequentist.lambda_laws,
    "startup": frequentist.six_models,
    "bayes": bayes.posteriors,
    "regression": regressions.posteriors,
    "observe": regressions.gradients,
    "file": large_file.scaling,
}

if __name__ == "__main__":
    met = []
    for suite in sys.argv[1:] or SUITES:
        for ratio in SUITES[suite]():
            print(ratio, flush=True)
            met.append(ratio.met)
    sys.exit(not all(met))
