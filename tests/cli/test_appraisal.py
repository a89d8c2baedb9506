"""An extrapolation from the command line gives what Python's does."""

import json
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayeslife as bl
from bayeslife.cli import main

RNG = np.random.default_rng(0)
TRIAL = pd.DataFrame({"arm": [0, 1] * 40, "age": RNG.integers(50, 56, 80), "sex": [*"ffmm"] * 20})
TRIAL["years"] = RNG.weibull(1.3, 80) * (4 + 2 * TRIAL.arm)
TABLE = pd.DataFrame(
    {"age": [0, 60, 0, 60], "sex": [*"ffmm"], "hazard": [0.004, 0.03, 0.006, 0.05]}
)
DATA = "trial.csv --time years --formula usual~arm --family"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    TRIAL.to_csv("trial.csv", index=False)
    TABLE.to_csv("table.csv", index=False)

    def run(line, code=0):
        with pytest.raises(SystemExit) as end:
            main(["predict", *line.split()])
        out, err = capsys.readouterr()
        assert end.value.code == code, err
        return err if code else out

    return run


def fitted(name):
    return bl.fit(TRIAL.years, name, formula={"usual": "arm"}, covariates=TRIAL)


def rows_of(text):
    return pd.DataFrame(json.loads(text)["ml"]["predictions"])[["estimate", "lower", "upper"]]


def test_life_years_gained_by_an_average(run):
    asked = (
        "--quantity rmst --at 30 --rows trial.csv --average --covariate arm=1 --versus arm=0 "
        "--waning 2,6 --discount 0.035 --background-hazard table.csv"
    )
    options = {"covariates": TRIAL.assign(arm=1), "versus": TRIAL.assign(arm=0), "average": True}
    options |= {"waning": (2, 6), "discount": 0.035, "background": TABLE}
    both = bl.average([fitted("weibull"), fitted("gompertz")])
    found = run(f"{DATA} weibull --average-with gompertz {asked} --interval wald --json")
    assert_allclose(rows_of(found), both.contrast("rmst", 30, interval="wald", **options), 1e-6)
    assert json.loads(found)["ml"]["weights"] == pytest.approx(both.weights.to_dict())
    for name, fit in both.results.items():
        fit.save(f"{name}.nc")
    saved = f"weibull.nc --average-with gompertz.nc {asked}"
    assert "difference in overall discounted rmst under the average of weibull (" in run(
        f"{saved} --interval none"
    )
    draws = pd.read_csv(StringIO(run(f"{saved} --draws 20")))
    assert_allclose(draws["rmst"], both.draws("rmst", 30, 20, **options).squeeze())


def test_each_row_at_its_own_time(run):
    found = run(
        f"{DATA} weibull --rows trial.csv --paired years --given 0.5 --interval none --json"
    )
    options = {"covariates": TRIAL, "paired": True, "given": 0.5, "interval": "none"}
    wanted = fitted("weibull").predict("survival", TRIAL.years, **options)
    assert_allclose(rows_of(found)["estimate"], wanted["estimate"])
    one = "--covariate arm=1 --covariate sex=m --age 70 --background-hazard table.csv --at 2 --json"
    alone = fitted("weibull").predict("survival", 2, covariates={"arm": 1})
    assert_allclose(rows_of(run(f"{DATA} weibull {one}")), alone * np.exp(-0.1), 1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--waning 1,2", "--waning needs --versus"),
        ("--paired years", "a column of --rows"),
        ("--draws 5 --json", "as CSV"),
        ("--background-hazard absent.csv", "absent.csv"),
    ],
)
def test_options_that_do_not_go_together(run, options, message):
    assert message in run(f"{DATA} weibull --covariate arm=1 {options}", code=1)
