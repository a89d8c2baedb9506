"""The example scripts run."""

import re
import subprocess
import sys

import pytest
from samples import OUTSIDE, ROOT, outside


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("cholesterol.py", "-30.1542"),
        ("tumour.py", "0.048360"),
        ("nfl.py", "38.3625"),
        ("motorcycle.py", "619.9923"),
        ("diabetic_eyes.py", "-830.192"),
        ("carbon_fibres.py", "-84.4065"),
        ("carbon_fibres.py imss", "-1042.60"),
        ("index_returns.py tedpix", "value at risk by bayes"),
        ("paper_figures.py", "kadkhoda_fits.png"),
        ("interval_coverage.py 2", "skew-Laplace BS, median"),
        ("group_calibration.py coverage 1", "gamma: coverage"),
        ("history_coverage.py 1", "states, reset"),
        ("average_coverage.py 1", "average by stacking"),
        ("time_varying_size.py 1", "a shared frailty"),
        ("threshold_coverage.py 1", "lognormal 1, 100: covered"),
        ("skewness_test.py 2", "by the bootstrap"),
        ("hierarchical.py", "elpd_loo"),
        ("table_li_wu.py 2", "n=50, m=10"),
        ("table_naderi.py 2", "bayes"),
        ("table_kadkhoda.py 2", "Table 3, gld-rs"),
    ],
)
def test_examples(command, expected, tmp_path):
    script, *arguments = command.split()
    if arguments and not arguments[-1].isdigit():
        outside(arguments[0])
        arguments = [OUTSIDE / f"{arguments[0]}.csv"]
    done = subprocess.run(
        [sys.executable, ROOT / "examples" / script, *arguments],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert expected in done.stdout


@pytest.mark.slow
def test_the_couples_example_on_a_part_of_the_table(tmp_path):
    rows = outside("couples")
    rows[(rows.entry_man > 75) & (rows.entry_woman > 70)].to_csv(tmp_path / "old.csv", index=False)
    command = [sys.executable, ROOT / "examples" / "couples.py", tmp_path / "old.csv"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    prices = re.findall(r"(?m)(?:joint|last) +([\d.]+) +([\d.]+) +([\d.]+)$", done.stdout)
    assert len(prices) == 6
    assert all(
        5 < float(lower) < float(price) < float(upper) < 20 for price, lower, upper in prices
    )
