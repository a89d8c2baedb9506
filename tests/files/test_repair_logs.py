"""A log of repairs is read row for row, and only on request."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayeslife as bl

ROWS = [("b", 40, 0), ("a", 12, 1), ("a", 50, 0), ("b", 7, 1), ("a", 12, 1), ("c", 30, 0)]
DATED = """serial,installed,date,status
a,2020-01-01,2020-01-11,repair
b,2020-02-01,2020-02-06,repair
a,2020-01-01,2020-01-21,end
b,2020-02-01,2020-02-06,repair
c,2020-02-20,,end
"""
DATES = {"id": "serial", "start": "installed", "end": "date", "as_of": "2020-03-01"}


def log(name="status", words=(0, 1), **more):
    lines = [["serial", "hours", name, *more]]
    for i, (unit, time, event) in enumerate(ROWS):
        lines.append([unit, time, words[event], *(column[i] for column in more.values())])
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def check(data):
    assert_array_equal(data.time, [40, 12, 50, 7, 12, 30])
    assert_array_equal(data.event, [0, 1, 0, 1, 1, 0])
    # Three units are watched, and two repairs on one day both count.
    assert_allclose(bl.mean_cumulative(data, [7, 12])["estimate"], [1 / 3, 1])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("status", (0, 1)),
        ("censored", (1, 0)),
        ("state", ("suspended", "failed")),
        ("event", ("End", "Repair")),
        ("type", ("end of watch", "replacement")),
    ],
)
def test_the_advice_for_rows_after_a_failure_gives_the_log(read, name, words):
    with pytest.raises(bl.DataError, match=r"give repairs=True|give censored='event=end'"):
        read(log(name, words), id="serial")
    data = read(log(name, words), id="serial", repairs=True)
    check(data)
    assert "= repair" in data.reading.columns[name] and not data.reading.warnings


def test_a_repeated_id_suggests_a_log_and_a_log_asks_for_its_id(read):
    with pytest.warns(UserWarning, match="give id='serial', repairs=True"):
        read(log())
    with pytest.raises(bl.DataError, match="give id='serial'"):
        read(log(), repairs=True)


def test_covariates_and_causes_line_up(read):
    kinds = ["end", "wear", "end", "shock", "unknown", "end"]
    text = log(mode=kinds, load=range(10, 70, 10))
    for options in ({"event": "status"}, {"ignore": "status"}):
        data = read(text, id="serial", repairs=True, time="hours", cause="mode", **options)
        check(data)
        assert data.cause.tolist() == ["", "wear", "", "shock", "", ""]
        assert data.covariates["load"].tolist() == [10, 20, 30, 40, 50, 60]


def test_a_unit_may_enter_late_and_a_plus_ends_a_watch(read):
    data = read("id,entry,time\n1,0,4\n1,0,10+\n2,5,8\n2,5,10+\n", id="id", repairs=True)
    assert_array_equal(data.entry, [0, 4, 5, 8])
    assert_allclose(bl.mean_cumulative(data, 9)["estimate"], 1 + 1 / 2)


def test_a_missing_end_of_watch_stays_in_the_record(read):
    with pytest.warns(UserWarning, match="no end of watch for unit 2") as caught:
        data = read("id,time,event\n1,4,1\n1,9,0\n2,5,1\n", id="id", repairs=True)
    assert data.reading.warnings == [str(each.message) for each in caught]


def test_dates_count_from_each_units_first_day(read):
    with pytest.warns(UserWarning, match="unit 'b', so each is taken as watched until the as-of"):
        data = read(DATED, **DATES, repairs=True)
    assert_array_equal(data.time, [10, 5, 20, 5, 10, 29])
    assert_array_equal(data.event, [1, 1, 0, 1, 0, 0])
    assert data.covariates["serial"].tolist() == data.id.tolist() == [*"ababcb"]
    with pytest.raises(bl.DataError, match="give repairs=True"):
        read(DATED.replace("repair", "1").replace("end", "0"), **DATES, event="status")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (DATED, DATES | {"as_of": "2020-02-05"}, "after the as-of date in rows 3, 5"),
        (DATED.replace("01-01,2020-01-21", "01-11,2020-01-21"), DATES, "differs .* unit 'a'"),
        ("id,a,b\n1,0,5\n1,5,9\n", {"id": 1, "start": 2, "end": 3}, "give entry='a', time='b'"),
        (log(w=[2] * 6), {"weight": "w"}, "weight= does not apply to repairs"),
        (log(w=[2] * 6), {"lower": "w", "upper": "hours"}, "lower= does not apply to repairs"),
        (log(count=[1, 2, 1, 1, 1, 1]), {}, "'count' has no place beside the columns of repairs"),
        (log(w=[2] * 6), {"time": ["w", "hours"], "ignore": "status"}, "one column of ages"),
        (log().replace("b,7", "b,<7"), {}, "cannot be left-censored, as it is in row 5"),
        (log("type", ("end", "repair")) + "a,3,check\n", {}, "'type' holds check, end, repair"),
    ],
)
def test_what_is_no_log_is_refused(read, text, options, message):
    with pytest.raises(bl.DataError, match=message):
        read(text, **{"id": "serial"} | options, repairs=True)


def test_advice_offers_only_what_a_log_can_take(read):
    with pytest.raises(bl.DataError, match="give entry='start', time='stop'") as error:
        read("id,start,stop,event\n1,0,5,1\n1,5,9,0\n", id="id", repairs=True)
    assert "lower" not in str(error.value) and "pairs" not in str(error.value)
