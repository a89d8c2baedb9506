"""What results and their tables print."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife.cli import main
from bayeslife.results.display import Table


@pytest.fixture(autouse=True)
def wide_page(monkeypatch):
    monkeypatch.setenv("COLUMNS", "132")


@pytest.fixture(scope="module")
def cohort():
    """Ages of 60 to 90, so that the scale at age 0 is in the millions."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"age": rng.uniform(60, 90, 300)})
    return table.assign(time=rng.weibull(1.5, 300) * 10 * np.exp(-0.16 * (table.age - 75)))


def row(text, label):
    [line] = [x for x in text.splitlines() if x.strip().startswith(label) and "  " in x]
    return [float(x) for x in re.findall(r"(?<= )-?\d[\d.e+-]*", line)]


def test_a_ranking_prints_every_column_and_its_notes_below():
    table = bl.compare(bl.datasets.load("nfl"), ["bge", "bgg"])
    header, *_, last = repr(table).splitlines()
    assert header.split() == [name for name in table if name != "note"]
    assert last == f"bgg: {table.loc['bgg', 'note']}"
    assert table.loc["bgg", "note"] in table._repr_html_()


@pytest.mark.parametrize(
    ("numbers", "printed"),
    [
        ([2.3e-7, 1.25e-8, 4e-6], "2.3e-07 1.25e-08 4e-06"),
        ([1140.27, 484.59, 28491.4], "1140 484.6 28491"),
        ([0.999963, 0.991234, 0.99999987], "0.999963 0.9912 0.99999987"),
        ([2015.314, 2015.102, 2015.533], "2015.31 2015.1 2015.53"),
        ([3e9, 20.0, 2.2212071e17], "3e+09 20 2.221e+17"),
        ([1.0, np.nan, np.inf], "1 – inf"),
    ],
)
def test_each_number_has_the_digits_that_it_needs(numbers, printed):
    table = Table([numbers], ["x"], ["estimate", "lower", "upper"])
    assert repr(table).splitlines()[1].split()[1:] == printed.split()


def test_a_table_is_a_dataframe_in_all_but_its_display():
    table = bl.fit(bl.datasets.load("aarset"), "weibull").predict("survival", np.arange(1.0, 99))
    plain = pd.DataFrame(table.to_numpy(), table.index, table.columns)
    pd.testing.assert_frame_equal(plain, table)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(table)), plain)
    assert table.to_csv() == plain.to_csv()
    assert type(table * 2) is type(table.round(2)) is type(table.loc[:5]) is pd.DataFrame
    assert repr(table.head(2)[["lower"]]).split()[-1] == f"{plain['lower'].iloc[1]:.4g}"
    lines = repr(table).splitlines()
    assert len(lines) == len(repr(plain).splitlines()) - 1
    assert lines[-2].split()[0] == "98.0"
    assert lines[-1] == "[98 rows x 3 columns]"
    with pd.option_context("display.precision", 9):
        assert repr(table) == repr(plain)


def test_a_prediction_prints_the_covariates_that_tell_its_rows_apart():
    trial = bl.datasets.load("leukaemia")
    fit = bl.fit(trial.weeks, "weibull", formula="arm + relapsed", covariates=trial)
    units = pd.DataFrame({"arm": ["treated", "control"], "relapsed": 1})
    table = fit.predict("survival", [5, 10], covariates=units, interval="wald")
    assert table.index.names == ["row", "time"]
    assert repr(table.tail(1)).splitlines()[2].split()[:3] == ["1", "control", "10.0"]
    means = fit.predict("mean", covariates=units, interval="wald")
    assert repr(means).splitlines()[2].split()[:2] == ["0", "treated"]
    assert "arm" not in repr(fit.predict("mean", covariates=units.set_axis(["a", "b"])))


@pytest.mark.parametrize(
    "change",
    [
        lambda table: setattr(table, "index", table.index + 1),
        lambda table: setattr(table, "index", [2, 1, 0]),
        lambda table: setattr(table, "index", ["a", "b", "c"]),
        lambda table: table.update(table.sort_values("estimate", ignore_index=True)),
    ],
)
def test_covariates_are_not_printed_beside_rows_that_were_renumbered(cohort, change):
    fit = bl.fit(cohort.time, "weibull", formula="age", covariates=cohort)
    table = fit.predict("mean", covariates={"age": [61, 89, 75]}, interval="wald")
    assert repr(table.sort_values("estimate")).splitlines()[2].split()[:2] == ["1", "89"]
    assert repr(table[table.estimate > 50]).splitlines()[2].split()[:2] == ["0", "61"]
    change(table)
    assert "age" not in repr(table) + table._repr_html_()


def test_a_printed_ratio_comes_with_its_caveat(cohort):
    formula = {"time": "age", "alpha": "age"}
    fit = bl.fit(cohort.time, "weibull", formula=formula, covariates=cohort)
    assert "time ratio holds for at most one quantile" in repr(fit)


def test_a_centred_scale_has_an_error_beside_a_parameter_on_its_boundary(cohort):
    plain, cured = (
        bl.fit(cohort.time, family, formula="age", covariates=cohort)
        for family in ("weibull", bl.cured("weibull"))
    )
    assert cured.at_boundary == ["cured"]
    expected = row(repr(plain), "beta (centred)")
    assert row(repr(cured), "beta (centred)") == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_a_centred_scale_is_that_of_a_typical_group(cohort):
    units = cohort.assign(site=np.arange(len(cohort)) % 10)
    formula = "age + (1 | site)"
    posterior = bl.sample(cohort.time, "weibull", formula=formula, covariates=units, random_seed=1)
    assert "in a typical site" in " ".join(repr(posterior).split())
    scale = posterior.predict("quantile", 1 - np.exp(-1), covariates={"age": [cohort.age.mean()]})
    median = row(repr(posterior), "beta (centred)")[2]
    assert median == pytest.approx(scale.estimate.item(), rel=1e-3)


@pytest.mark.parametrize("estimate", [bl.fit, bl.sample])
def test_a_scale_is_printed_for_a_unit_like_those_in_the_data(cohort, estimate, tmp_path):
    options = {"random_seed": 1} if estimate is bl.sample else {}
    result, twin = (
        estimate(cohort.time, "weibull", formula=formula, covariates=cohort, **options)
        for formula in ("age", "center(age)")
    )
    assert result.params["beta"] > 1e5
    assert row(repr(result), "beta (centred)")[:2] == pytest.approx(
        row(repr(twin), "beta")[:2], rel=0.06 if options else 1e-3
    )
    assert f"age = {cohort.age.mean():.4g}" in repr(result)
    assert "covariates of zero" in repr(result.summary())
    assert "covariates" not in repr(twin) + repr(twin.summary())
    result.save(tmp_path / "saved.nc")
    assert repr(bl.load(tmp_path / "saved.nc")) == repr(result)


@pytest.mark.slow
def test_the_command_line_and_the_report_centre_it_too(cohort, tmp_path, capsys):
    cohort.to_csv(file := tmp_path / "cohort.csv", index=False)
    options = f"--family weibull --method ml --formula age --report {tmp_path / 'page.html'}"
    with pytest.raises(SystemExit, match="0"):
        main(["fit", str(file), *options.split()])
    twin = bl.fit(cohort.time, "weibull", formula="center(age)", covariates=cohort).summary()
    assert row(capsys.readouterr().out, "beta (centred)  ") == pytest.approx(
        twin.loc["beta"].tolist(), rel=1e-3
    )
    page = (tmp_path / "page.html").read_text("utf-8")
    assert page.count(f">{twin.loc['beta', 'estimate']:.4g}<") == 2


def test_a_prediction_names_the_covariate_that_it_lacks(cohort):
    units = cohort.assign(sex=np.arange(len(cohort)) % 2)
    fit = bl.fit(cohort.time, "weibull", formula="age + sex", covariates=units)
    with pytest.raises(bl.DataError, match=r"needs a value of 'age'\. The covariates have: sex"):
        fit.predict("mean", covariates={"sex": 1})


def test_a_fixed_parameter_is_printed_as_it_was_given(cohort):
    fit = bl.fit(cohort.time, "weibull", formula="age", covariates=cohort, fixed={"beta": 2e6})
    assert row(repr(fit), "beta")[0] == 2e6


def test_the_command_prints_the_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"bayeslife {bl.__version__}\n"
