"""Other tools' layouts of life data: each is read rightly or refused, and options settle it."""

import gzip
import io
import warnings
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from layouts import (
    COMPLETE,
    COUNTED,
    DATES,
    FAILED,
    INSPECTED,
    LAYOUTS,
    PLAIN,
    REFUSED,
    TIMES,
    check,
    intervals,
    rows,
)
from numpy.testing import assert_allclose

import bayeslife as bl

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    text, options, expected, *needed = LAYOUTS[name]
    options = needed[0] if needed else options
    check(read(text, **options), expected)
    try:
        unaided = read(text)
    except bl.DataError as error:
        assert options
        assert any(f"{option}=" in str(error) for option in options), error
    else:
        check(unaided, expected)


def told(read, text, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = read(text, **options)
    assert [str(w.message) for w in caught] == data.reading.warnings
    return data, " ".join(data.reading.warnings)


@pytest.mark.parametrize(
    ("text", "options", "expected", "warning"),
    [
        (rows("hours,CNSR", "{t},{s}"), {"time": 1, "event": "CNSR"}, PLAIN, "censored='cnsr'"),
        (rows("hours,relapse2", "{t},{s}"), {}, PLAIN, ""),
        (rows("hours,kaputt", "{t},{s}"), {}, PLAIN, "'kaputt' is taken as the status"),
        (rows("hours,sex", "{t},{s}"), {}, COMPLETE, "'sex' looks like a status"),
        (rows("hours,failed,qty", "{t},{s},{n}"), {"time": 1}, COUNTED, "ignore='failed'"),
        (rows("hours,failed", "{t},{s}"), {"time": 1, "ignore": 2}, COMPLETE, ""),
        (
            rows("hours,failed,weight", "{t},{s},{n}"),
            {"time": 1, "event": 2},
            PLAIN,
            "count='weight'",
        ),
        (
            rows("hours,failed,frequency", "{t},{s},{n}0"),
            {"time": 1, "event": 2},
            PLAIN,
            "may count",
        ),
        (
            rows("age,days,dead", "{t},{n}00,{s}"),
            {"time": "age"},
            COMPLETE,
            "'dead' may be a status",
        ),
        (rows("unit,hours", "P{i},{t}") + "Total,4860\n", {}, COMPLETE, "line 11 (Total)"),
        (
            rows("unit,hours", "{i},{t}") + "\nMTTF,512\nMax,900\n",
            {"time": 2},
            COMPLETE,
            "12 (MTTF), 13",
        ),
        (
            rows("lot,hours", "A,{t}").replace("A,480", "Subtotal,735\nA,480", 1),
            {},
            COMPLETE,
            "5 (Subtotal)",
        ),
        (rows("grade,hours", "{s},{t}", "Total", "Average"), {}, COMPLETE, ""),
        (rows("hours", "{t}") + "Source: lab\n", {"skip": 11}, COMPLETE, "as asked: line 11"),
        (
            rows("hours,failed,note", "{t},{s},{s}").replace("0,0\n", '0,"\n'),
            {"time": 1},
            PLAIN,
            "line 4, 7, 10",
        ),
        (rows("hours,failed,note", '{t},{s},"a\n1,b"'), {}, PLAIN, ""),
        (rows("Oven,85\nUnits on test,9\n\nunit,hours", "P{i},{t}"), {}, COMPLETE, "line 1, 2"),
        (rows("time,failed\nh,-", "{t},{s}"), {}, PLAIN, ""),
        (rows("hours", "{t} h"), {}, COMPLETE, ""),
        (rows("life", "{t}").replace("130", "130 hrs"), {}, COMPLETE, "all were read as hours"),
        (rows("life", "{t} h").replace("480 h", "20 d"), {"unit": "h"}, COMPLETE, ""),
        (rows("life,unit", "{t},h").replace("480,h", "20,days"), {"unit": "hours"}, COMPLETE, ""),
        (rows("life,failed", "{t}:00:00,{s}"), {"unit": "hours"}, PLAIN, ""),
        (rows("minutes,failed", "{t}:00,{s}"), {}, PLAIN, ""),
        (rows("cycles", "{s}{t}", "", ">").replace("900", "9×10²"), {}, PLAIN, ""),
        (gzip.compress(rows("hours,failed", "{t},{s}").encode(), mtime=0), {}, PLAIN, ""),
        (rows("unit id,hours", "Pump {i},{t}"), {}, COMPLETE, ""),
        (rows("hours,dose", "{t},{n} mg"), {"time": 1}, COMPLETE, ""),
        (rows("hours,soak", "{t},{n} h"), {"time": 1}, COMPLETE, ""),
        (rows("lot hours", "A {t},0"), {}, COMPLETE, ""),
        (rows("", "Pump {i},{t}"), {"decimal": "."}, COMPLETE, ""),
        (rows('hours,"Status (0=failure, 1=suspension)"', "{t},{s}", "0", "1"), {}, PLAIN, ""),
        (rows("hours,vital [1 = alive; 2 = dead]", "{t},{s}", "2", "1"), {}, PLAIN, ""),
        (rows("hours,Censored (0=yes)", "{t},{s}"), {}, PLAIN, ""),
        (rows("hours,censor (failed=0)", "{t},{s}", "0", "1"), {}, PLAIN, ""),
        (rows("time,status\n(h),(1=censored)", "{t},{s}", "0", "1"), {"event": 2}, PLAIN, ""),
        (rows("time,censor\nh,1=running", "{t},{s}", "0", "1"), {}, PLAIN, ""),
        ("1 = failed\n" + rows("hours,status,lot", "{t},{s},a"), {}, PLAIN, "title"),
        (rows("hours,never failed", "{t},{s}", "0", "1"), {}, PLAIN, ""),
        (rows("days,eye", "{t},{s}", "Left", "Right"), {}, COMPLETE, ""),
        (rows("days,line", "{t},{s}", "F", "C"), {}, COMPLETE, "looks like a status"),
        (
            rows("hours,left_censored", "{t},{s}", "0", "1"),
            {},
            bl.Lifetimes.intervals(np.where(FAILED, TIMES, np.nan), TIMES),
            "",
        ),
        (rows("unit,hours", "P{i},{t}") + "Ø,540\nRange,770\n", {}, COMPLETE, "12 (Range)"),
        (
            rows("lot,hours", "A,{t}").replace("A,480", "Mean,245\nA,480", 1) + "Mean,688\n",
            {},
            COMPLETE,
            "5 (Mean), 12 (Mean)",
        ),
        (
            "grade,hours\nA,1\nA,3\nAverage,2\nAverage,9\n",
            {},
            bl.Lifetimes([1, 3, 2, 9]),
            "",
        ),
        (
            "id,days,treated\n0,1,Y\n1,2,Y\n2,1,Y\n3,2,N\n",
            {"time": "days"},
            bl.Lifetimes([1, 2, 1, 2]),
            "looks like a status",
        ),
        (rows("time to second relapse", "{t}"), {"unit": "days"}, COMPLETE, "names no unit"),
        (rows("life", "{t} days 00:00:00"), {"unit": "days"}, COMPLETE, ""),
        (rows("days,dead,count", "{t},{s},{n}00"), {"time": 1, "event": 2}, PLAIN, "may count"),
        (
            rows("id,start,end", "P{i},{start},{end}").replace("end\n", "end\nP0,2024-03-01,\n"),
            DATES,
            PLAIN,
            "",
        ),
        (intervals("lower,upper,count", "{},{},{}", "", "?"), {}, INSPECTED, "row 6 ('?')"),
    ],
)
def test_what_is_read_and_what_is_said(read, text, options, expected, warning):
    data, said = told(read, text, **options)
    check(data, expected)
    assert warning in said
    assert warning or not said


@pytest.mark.parametrize(("text", "options", "message"), [each[:3] for each in REFUSED])
def test_what_is_asked(read, text, options, message):
    with pytest.raises(bl.DataError, match=message):
        read(text, **options)


def test_dates(read):
    text = "start,end\n01/02/2020,03/04/2021\n05/06/2020,\n07/08/2020,09/10/2030\n"
    options = {"start": 1, "end": 2, "as_of": "2022-01-01"}
    for order, form in (("dmy", "%d/%m/%Y"), ("mdy", "%m/%d/%Y")):
        days = [datetime.strptime(x, form) for x in ("01/02/2020", "05/06/2020", "07/08/2020")]
        ends = [datetime.strptime("03/04/2021", form), datetime(2022, 1, 1), datetime(2022, 1, 1)]
        data, said = told(read, text, date_order=order, unit="weeks", **options)
        assert_allclose(data.time, [(b - a).days / 7 for a, b in zip(days, ends, strict=True)])
        assert data.event.tolist() == [True, False, False]
        assert "after the as-of date in row 4" in said
    zones = "a,b\n2020-03-01T23:30:00+02:00,2020-03-02T01:00:00Z\n"
    zones += "1 Mar 2020 11:00 PM,2020-03-02 12:15 AM\n"
    assert read(zones, start="a", end="b", unit="minutes").time.tolist() == [210, 75]


def test_workbooks(read):
    header, start = ["start", "end", "hours"], datetime(2020, 1, 1)
    body = [
        [start, start + timedelta(t) if e else None, timedelta(hours=t)]
        for t, e in zip(TIMES, FAILED, strict=True)
    ]
    check(read([header, *body], "x.xlsx", time="hours"), COMPLETE)
    assert read([header, *body], "x.xlsx", **DATES).event.tolist() == FAILED
    for cell in ("#REF!", "=A3+1"):
        with pytest.raises(bl.DataError, match=r"'upper' is not a number in row 3 \('#"):
            read([["lower", "upper"], [1, 2], [2, cell], [3, 5]], "x.xlsx")
    with pytest.raises(bl.DataError, match=r"row 4 \('#DIV/0!'\)"):
        read([["time"], [1.5], [2.5], ["#DIV/0!"]], "x.xlsx")
    counted = [["failures", "number of failures", "right censored", "number of right censored"]]
    check(
        read([*counted, [130, 2, 345, 10], [260, 1]], "x.xlsx"),
        bl.Lifetimes([130, 260, 345], [1, 1, 0], count=[2, 1, 10]),
    )


def test_a_stray_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(tmp_path / "x.xlsx")
    with pytest.raises(bl.DataError, match="stray cell"):
        bl.read(tmp_path / "x.xlsx")


def test_levels_called_na_and_f_are_kept(read, tmp_path):
    text = rows("hours,failed,region,line,sex", "{t},{s},{s}x,{s}y,{s}z")
    for old, new in {"1x": "NA", "0x": "EU", "1y": "F", "0y": "C", "1z": "NA", "0z": "m"}.items():
        text = text.replace(old, new)
    data = read(text, covariates=["region", "line"], text="sex")
    assert data.covariates.iloc[0].tolist() == ["NA", "F", "NA"]
    assert bl.read(tmp_path / "data.csv", text=["line"])["line"][0] == "F"
    with pytest.raises(bl.DataError, match="text='sex'"):
        read(text, covariates=["region", "line", "sex"])


def test_the_reading_stays_with_the_result(read, tmp_path, monkeypatch):
    text = "Pump test\n" + rows("hours,suspended,load,site", "{t},{s},{n}.5,a", "0", "1")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    data = bl.read_lifetimes("-", covariates="load")
    bl.fit(data, "weibull", formula="load", covariates=data.covariates).save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    assert loaded.notes == ["Skipped as title, not data: line 1."] == loaded.data.reading.warnings
    assert loaded.data.reading.columns == {
        "hours": "time",
        "suspended": "status (0 = failed; 1 = censored)",
        "load": "covariate, as numbers",
        "site": "not used",
    }


@pytest.mark.parametrize("formula", ["serial", "poly(x, 100000)", "bs(x, df=5000)", "a:b:c"])
def test_more_terms_than_the_data_can_carry(formula):
    rng = np.random.default_rng(0)
    table = {name: rng.integers(0, 400, 20_000).astype(str).astype(object) + name for name in "abc"}
    table |= {"serial": [f"s{i}" for i in range(20_000)], "x": rng.random(20_000)}
    with pytest.raises(bl.DataError, match=r"at most 1,000"):
        bl.fit(rng.random(20_000), "weibull", formula=formula, covariates=table)
