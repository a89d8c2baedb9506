"""Weibull regressions with a random intercept against Stan, and with a frailty against SurPyval.

Stan is optional: set CMDSTAN to CmdStan's folder, as conda-forge's ``cmdstan`` does.
"""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Ratio, best_time

import bayeslife as bl

DESIGNS = {(200, 2): 2, (2000, 2): 2, (100, 20): 10}
"""The groups and their size, with the target against Stan."""
SEEDS = (1, 2, 3)
STAN = """
data {
  int G; int N1; int N0;
  vector[N1] t1; matrix[N1, 3] x1; array[N1] int g1;
  vector[N0] t0; matrix[N0, 3] x0; array[N0] int g0;
}
parameters { real<lower=0> alpha; real mu; vector[3] b; real<lower=0> sd; vector[G] z; }
model {
  vector[G] u = mu + sd * z;
  alpha ~ lognormal(0.4, 1.5); mu ~ normal(2, 2.5); b ~ normal(0, 2.5);
  sd ~ student_t(2, 0, 1); z ~ std_normal();
  target += weibull_lpdf(t1 | alpha, exp(x1 * b + u[g1]));
  target += weibull_lccdf(t0 | alpha, exp(x0 * b + u[g0]));
}
"""


def simulated(groups, size):
    rng, group = np.random.default_rng(1), np.repeat(np.arange(groups), size)
    x = rng.normal(size=(len(group), 3))
    shift = x @ [0.3, -0.2, 0.1] + rng.normal(0, 0.5, groups)[group]
    life, end = 10 * rng.weibull(1.5, len(group)) * np.exp(shift), rng.uniform(0, 40, len(group))
    table = pd.DataFrame(x, columns=[*"abc"])
    return table.assign(g=group, time=np.minimum(life, end), failed=life < end)


def least_ess(chains):
    """The least bulk ESS of some columns, given a table for each chain."""
    import arviz as az

    return min(float(az.ess(np.array([x[name] for x in chains]))) for name in chains[0])


def by_bayeslife(table, seed):
    start, data = time.perf_counter(), bl.Lifetimes(table.time, table.failed)
    posterior = bl.sample(
        data,
        "weibull",
        formula="a + b + c + (1 | g)",
        covariates=table,
        random_seed=seed,
        progressbar=False,
    )
    seconds = time.perf_counter() - start
    return posterior.summary()["ess_bulk"].min() / seconds, seconds


def by_stan(program, table, seed):
    """Four chains of 1,000 draws after Stan's default warm-up, two at a time."""
    data = {"G": int(table.g.max()) + 1}
    for failed, rows in table.groupby(table.failed.astype(int)):
        own = {"N": len(rows), "t": rows.time, "x": rows[[*"abc"]], "g": rows.g + 1}
        data |= {f"{name}{failed}": np.asarray(x).tolist() for name, x in own.items()}
    (source := program.with_name("data.json")).write_text(json.dumps(data))
    outputs, start = [program.with_name(f"{chain}.csv") for chain in range(4)], time.perf_counter()
    for first in range(0, len(outputs), cores := os.cpu_count()):
        commands = (
            f"sample id={i + 1} random seed={seed} data file={source} output file={outputs[i]}"
            for i in range(first, min(first + cores, len(outputs)))
        )
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        for running in [subprocess.Popen([program, *x.split()], **quiet) for x in commands]:
            running.wait()
    seconds, names = time.perf_counter() - start, ["alpha", "mu", "b.1", "b.2", "b.3", "sd"]
    return least_ess([pd.read_csv(x, comment="#", usecols=names) for x in outputs]) / seconds


def compiled(folder):
    if not (home := os.environ.get("CMDSTAN")):
        return None
    (program := Path(folder, "weibull")).with_suffix(".stan").write_text(STAN)
    subprocess.run(["make", "STANCFLAGS=--O1", program], cwd=home, check=True, capture_output=True)
    return program


def posteriors():
    times = {}
    with tempfile.TemporaryDirectory() as folder:
        program = compiled(folder)
        for (groups, size), target in DESIGNS.items():
            table, title = simulated(groups, size), f"sample, {groups} groups of {size}"
            by_bayeslife(table, 0)
            rate, times[groups] = np.median([by_bayeslife(table, seed) for seed in SEEDS], axis=0)
            detail = f"least bulk ESS per second {rate:.0f}, in {times[groups]:.1f} s"
            if program is None:
                print(f"{title}: {detail}. Stan was not run, since CMDSTAN is not set.")
                continue
            peer = np.median([by_stan(program, table, seed) for seed in SEEDS])
            yield Ratio(title, rate / peer, target, f"{detail}; Stan {peer:.1f}")
    growth = times[2000] / times[200]
    yield Ratio("ten times the pairs", 10 / growth, 1, f"{growth:.1f} times the time")


def frailty_fits():
    import surpyval

    for groups, size in DESIGNS:
        table = simulated(groups, size)

        def ours(table=table):
            data, formula = bl.Lifetimes(table.time, table.failed), "a + b + c + frailty(g)"
            return bl.fit(data, "weibull", formula={"hazard": formula}, covariates=table)

        def theirs(table=table):
            x, censored = table[[*"abc"]].to_numpy(), (~table.failed).astype(int).to_numpy()
            return surpyval.WeibullFrailty.fit(
                table.time.to_numpy(), x, censored, groups=table.g.to_numpy()
            )

        (seconds, fit), (peer, other) = best_time(ours), best_time(theirs)
        detail = f"{1e3 * seconds:.0f} ms; SurPyval {1e3 * peer:.0f} ms"
        title, sound = f"frailty, {groups} groups of {size}", fit.loglik > -other.neg_ll() - 1e-4
        yield Ratio(title, peer / seconds, 2, detail, sound)
