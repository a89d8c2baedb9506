"""The command line."""

import json
import re
import subprocess
import sys

import pandas as pd
import pytest
from samples import ROOT, regression_sample

import bayeslife as bl
from bayeslife.cli import main

ROWS, COVARIATES = regression_sample(80)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = COVARIATES.assign(
        Hours=ROWS.time, Failed=pd.Series(ROWS.event).map({True: "yes", False: "no"})
    )
    table.to_csv("pumps.csv", sep=";", decimal=",", index=False, encoding="utf-16")

    def command(line, code=0):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        out, err = capsys.readouterr()
        assert stopped.value.code == code, err
        return json.loads(out) if "--json" in line and not code else err if code else out

    return command


def test_the_first_command_prints_all_three_answers(run):
    out = run("fit nfl --family bge2 --seed 1 --priors")
    assert re.search(r"lam +em +0\.121 .*\n +ml +0\.121 .*\n +bayes +0\.1[12]", out)
    assert "log(theta - 1) ~ Normal" in out


def test_check_matches_the_library_and_writes_residuals(run):
    model = "pumps.csv --time hours --event failed --formula dose+site --family weibull"
    fit = bl.fit(ROWS, "weibull", formula="dose + site", covariates=COVARIATES)
    found = run(f"check {model} --at 30 --top 2 --json --residuals new.csv")
    assert found["scores"] == [pytest.approx({"time": 30, **bl.score(fit, 30).iloc[0]})]
    tests = bl.time_varying_effects(fit)["p_value"].tolist()
    assert [row["p_value"] for row in found["time_varying_effects"]] == pytest.approx(tests, 1e-3)
    largest = (fit.influence() / fit.se).filter(like="time.").abs().max(axis=1).nlargest(2)
    assert [row["row"] - 2 for row in found["influence"]] == largest.index.tolist()
    written = pd.read_csv("new.csv")
    assert written["deviance"].tolist() == pytest.approx(fit.residuals("deviance").tolist(), 1e-4)
    assert re.search(r"p_value +units +failures", run(f"fit {model} --method ml --save fit.nc"))
    for _ in range(2):
        assert "Most influential units" in run("check fit.nc --residuals saved.csv")
    pd.testing.assert_frame_equal(pd.read_csv("saved.csv"), written)
    assert "will not overwrite" in run("check fit.nc --residuals pumps.csv", 1)
    assert "its own model" in run("check fit.nc --family gamma", 1)
    assert "its own model" in run("check fit.nc --time weeks", 1)
    plain = run("check aarset --family weibull --json")
    assert plain["time_varying_effects"] is None
    assert "no covariates" in plain["refused"]["time_varying_effects"]


def test_json_matches_the_library_and_a_seed_repeats(run):
    line = (
        "fit pumps.csv --time HOURS --event failed --formula Dose+site --family weibull "
        "--json --seed 3"
    )
    results, expected = (
        run(line),
        bl.fit(ROWS, "weibull", formula="dose + site", covariates=COVARIATES),
    )
    assert list(results) == ["ml", "bayes"]
    assert results["ml"]["params"] == pytest.approx(expected.params.to_dict())
    assert results["ml"]["loglik"] == pytest.approx(expected.loglik)
    assert results["bayes"]["loglik"] == pytest.approx(expected.loglik - 5 / 2, abs=0.5)
    assert run(line) == results


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        (
            "a,b,n\n0,2,3\n1,,2\n2,5,1\n",
            "--lower a --upper b --count n",
            bl.Lifetimes.intervals([0, 1, 2], [2, None, 5], count=[3, 2, 1]),
        ),
        (
            "t,r\n1,2\n3,0\n4,1\n",
            "--time t --removed r",
            bl.Lifetimes.progressive([1, 3, 4], [2, 0, 1]),
        ),
        (
            "entry,time,event\n1,2,1\n0,5,0\n2,3,1\n",
            "",
            bl.Lifetimes([2, 5, 3], [1, 0, 1], entry=[1, 0, 2]),
        ),
        ("2.5,1\n5,0\n3,1\n", "--time time --event event", bl.Lifetimes([2.5, 5, 3], [1, 0, 1])),
        (
            "2,1,4,1\n5,0,3,1\n3,1,3,1\n4,1,2,1\n",
            "--time 1 --event 2 --time 3 --event 4 --resolution 1",
            bl.Pairs([2, 5, 3, 4], [4, 3, 3, 2], [1, 0, 1, 1], resolution=1),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::bayeslife.FitWarning")
def test_columns(run, tmp_path, text, options, rows):
    (tmp_path / "x.csv").write_text(text)
    family = "bge" if rows.dimension == 2 else "exponential"
    assert run(f"fit x.csv {options} --family {family} --method ml --json")["ml"][
        "loglik"
    ] == pytest.approx(bl.fit(rows, family).loglik)


@pytest.mark.slow
def test_compare_save_and_predict(run):
    columns = "pumps.csv --time hours --event failed --formula hazard~dose"
    ranking = run(f"compare {columns} --family exponential --family weibull --save best.nc --json")
    assert list(ranking) == ["weibull", "exponential"]
    expected = (
        bl.load("best.nc").predict("quantile", 0.1, covariates={"dose": 2})["estimate"].item()
    )
    for source in ("best.nc", f"{columns} --family weibull"):
        [predicted] = run(
            f"predict {source} --quantity quantile --at 0.1 --covariate Dose=2 --json"
        )["ml"]["predictions"]
        assert predicted["estimate"] == pytest.approx(expected)
    assert "0.4" in run("predict uefa --family bge --at 30,20")


def test_listings(run):
    assert "bgg-binomial:k=K" in run("families")
    assert run("families --json")["gompertz"]["methods"] == ["ml", "inverse-moments", "bayes"]
    assert "Csörgő" in run("datasets")
    assert run("datasets tumour").startswith("time,removed")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit nlf", "Did you mean 'nfl'"),
        ("fit nfl --family bge3", "Did you mean 'bge"),
        ("fit nfl --family weibull", "single times"),
        ("fit nfl --family bge --method starship", "it has: ml, em"),
        ("fit nfl --family bge --fixed alpha3=0", "allows no ties"),
        ("fit nfl --fixed alpha3", "NAME=VALUE"),
        ("fit pumps.csv", "Say which columns"),
        ("fit pumps.csv --time hour", "Did you mean 'hours'"),
        ("fit pumps.csv --time site", "not a number in rows 2, 3"),
        ("fit pumps.csv --lower hours", "both --lower and --upper"),
        ("fit pumps.csv --time hours --report pumps.csv", "overwrite the data"),
        ("fit pumps.csv --time hours --save nowhere/x.nc", "does not exist"),
        ("fit .", "directory"),
        ("compare aarset --family bge", "law of pairs"),
        ("predict aarset --family weibull --at soon", "needs a number"),
    ],
)
def test_bad_input_gives_one_message(run, line, message):
    err = run(line, code=1)
    assert message in err
    assert err.count("Error:") == 1
    assert "Traceback" not in err


@pytest.mark.slow
def test_the_report_is_self_contained_and_keeps_text_as_text(run, tmp_path):
    sites = COVARIATES.site.replace({"west": "<img/src=x>$\\frac$", "south": "{{7*7}}"})
    pd.DataFrame(
        {"<script>": ROWS.time, "event": ROWS.event, "dose": COVARIATES.dose, "site": sites}
    ).to_csv("x.csv", index=False)
    run(
        "fit x.csv --time <script> --event event --formula dose+site --family weibull "
        "--report out.html --seed 1"
    )
    page = (tmp_path / "out.html").read_text()
    assert "<script" not in page
    assert "<img/" not in page
    assert "<code>&lt;script&gt;</code>" in page
    assert "time.site[{{7*7}}]" in page
    assert set(re.findall(r'(?:src|href)="(\w+):', page)) == {"data"}
    assert re.findall("<h2>(\\w+)", page) == [
        "Conclusion",
        "Plots",
        "Parameters",
        "Data",
        "Model",
        "Estimates",
        "Priors",
        "Diagnostics",
        "Versions",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_outside_the_checkout(source, tmp_path):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    pip, package = [sys.executable, "-m", "pip", "-q"], f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, ROOT], check=True)
        [package] = tmp_path.glob("*.whl")
    subprocess.run(
        [*pip, "install", "--no-deps", "--target", tmp_path / "site", package], check=True
    )
    code = (
        "import bayeslife.cli as c; print(c.__file__); c.main('fit nfl --family bge2 "
        "--report r.html'.split())"
    )
    out = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path / "site",
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    assert out.startswith(str(tmp_path))
    assert "bge2 posterior" in out


@pytest.mark.slow
def test_the_reading_goes_into_the_json_the_report_and_the_saved_result(run, tmp_path):
    lines = [
        f"{t},{int(e) + 1},{'FC'[i % 2]}"
        for i, (t, e) in enumerate(zip(ROWS.time, ROWS.event, strict=True))
    ]
    (tmp_path / "x.csv").write_text("\n".join(["Pump test", "time,status,line", *lines]))
    assert "--event status=2" in run("fit x.csv --formula line", code=1)
    options = "x.csv --event status=2 --formula line --family weibull --json"
    result = run(f"fit {options} --method ml --save x.nc --report x.html")["ml"]
    assert result["reading"]["columns"]["status"] == "status (2 = failed; 1 = censored)"
    assert result["reading"]["warnings"] == ["Skipped as title, not data: line 1."]
    assert "time.line[F]" in result["params"]
    assert run("predict x.nc --covariate line=F --json")["ml"]["reading"] == result["reading"]
    assert run(f"compare {options}")["weibull"]["reading"] == result["reading"]
    page = (tmp_path / "x.html").read_text()
    assert "2 = failed" in page
    assert "Skipped as title" in page


def test_files_are_replaced_only_by_their_own_kind_and_keep_their_mode(run, tmp_path):
    command = "fit aarset --family weibull --method ml"
    (tmp_path / "notes.txt").write_text("mine")
    for option in ("save", "report"):
        assert "will not overwrite" in run(f"{command} --{option} notes.txt", code=1)
    assert "the same file" in run(f"{command} --save x --report ./x", code=1)
    (tmp_path / "x.nc").touch(0o600)
    for _ in range(2):
        run(f"{command} --save x.nc")
    assert "will not overwrite" in run(f"{command} --report x.nc", code=1)
    assert (tmp_path / "x.nc").stat().st_mode & 0o777 == 0o600
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert "goes to load or predict" in run("fit x.nc", code=1)


def test_a_result_is_saved_even_if_printing_fails(run, tmp_path, monkeypatch):
    def break_the_pipe(*_):
        raise OSError("The terminal has gone")

    monkeypatch.setattr("bayeslife.cli.commands.show", break_the_pipe)
    run("fit aarset --family weibull --method ml --save x.nc", code=1)
    assert bl.load(tmp_path / "x.nc").converged


@pytest.mark.slow
def test_predict_sets_units_against_each_other_at_the_level_asked(run):
    COVARIATES.assign(time=ROWS.time, event=ROWS.event).to_csv("x.csv", index=False)
    fit = bl.fit(ROWS, "weibull", formula="dose + site", covariates=COVARIATES)
    model = "x.csv --family weibull --formula dose+site --method ml --level 0.8 --json"
    assert run(f"fit {model}")["ml"]["lower"] == pytest.approx(
        fit.confint(0.8)["lower"].to_dict(), 1e-4
    )
    asked = "--at 30 --average --covariate site=west --versus site=north --ratio --interval wald"
    [found] = run(f"predict {model} {asked}")["ml"]["predictions"]
    arms = {"covariates": {"site": "west"}, "versus": {"site": "north"}, "average": True}
    expected = fit.contrast("survival", 30, kind="ratio", level=0.8, interval="wald", **arms)
    assert found == pytest.approx(expected.reset_index().iloc[0].to_dict(), rel=1e-4)


def test_predict_gives_the_expected_risks_of_each_row(run):
    found = run("predict aarset --family ge2 --fixed theta=0.5 --quantity expected-risks --json")
    assert [each["row"] for each in found["ml"]["predictions"]] == list(range(50))


def test_predict_gives_the_chance_of_some_risks(run):
    asked = "--quantity risks-probability --at 2,9 --risks 1 --risks 30 --json"
    first, second = run(f"predict nfl --family bge2 {asked}")["ml"]["predictions"]
    assert (first["risks"], second["risks"]) == (1, 30)
    assert first["estimate"] > 0.1 > second["estimate"] > 0


@pytest.mark.parametrize("command", ["fit", "compare"])
def test_a_misspelt_covariate_is_refused_before_any_fit(run, command):
    said = run(f"{command} pumps.csv --formula dose --covariate doze=1 --report x.html", code=1)
    assert "Did you mean 'dose'" in said
    assert "Comparing" not in said


def test_every_option_of_a_quantity_has_a_flag(run, tmp_path):
    line = (
        "predict nfl --family bge --quantity conditional-survival --at 3,5 --other survived --json"
    )
    [row] = run(line)["ml"]["predictions"]
    law = bl.fit(bl.datasets.load("nfl"), "bge").law
    assert row["estimate"] == pytest.approx(law.sf([3, 5]) / law.marginal(0).sf(3))
    net = bl.fit(bl.Lifetimes(ROWS.time, background=0.001), "exponential")
    net.save("net.nc")
    [row] = run("predict net.nc --quantity mean --background-hazard 0.5 --json")["ml"][
        "predictions"
    ]
    assert row["estimate"] == pytest.approx(1 / (net.params["lam"] + 0.5))
    assert "takes no term=" in run("predict net.nc --term 3", code=1)


@pytest.mark.slow
def test_a_report_shows_any_quantity(run, tmp_path):
    asked = "--quantity hazard --quantity blomqvist-beta --at 7"
    run(f"fit nfl --family bge --method ml --report r.html {asked}")
    fit = bl.fit(bl.datasets.load("nfl"), "bge")
    hazards, beta = (
        (tmp_path / "r.html").read_text("utf-8").split("<h3>hazard")[1].split("<h3>blom")
    )
    assert all(f"{x:.4g}" in hazards for x in fit.predict("hazard", 7)["estimate"])
    assert f"{fit.law.blomqvist_beta():.4g}" in beta


@pytest.mark.slow
def test_a_reports_quantity_takes_its_own_points_and_options(run, tmp_path):
    asked = "--quantity copula:at=0.3,0.5 --quantity annuity:at=2:interest=0.03:status=last"
    run(f"fit nfl --family bge --method ml --report r.html {asked}")
    fit = bl.fit(bl.datasets.load("nfl"), "bge")
    copula, annuity = (tmp_path / "r.html").read_text("utf-8").split("<h3>cop")[1].split("<h3>ann")
    assert f"{fit.law.copula(0.3, 0.5):.4g}" in copula
    wanted = fit.predict("annuity", 2, interest=0.03, status="last", interval="wald")["estimate"]
    assert f"{wanted.item():.4g}" in annuity


def test_options_in_the_wrong_place_are_refused(run):
    said = run("fit nfl --report r.html --quantity annuity:intrest=0.03", code=1)
    assert "Did you mean 'interest'" in said
    bl.fit(bl.Lifetimes(ROWS.time, background=0.001), "exponential").save("net.nc")
    assert "give --background-hazard" in run("predict net.nc --background 0.1", code=1)
    assert "whole number; got '1.5'" in run("predict net.nc --risks 1.5", code=1)
