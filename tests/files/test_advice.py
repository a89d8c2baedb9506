"""Advice is a promise: the first that a refusal gives leads to the file's clean twin."""

import ast
import re

import numpy as np
import pytest
from layouts import (
    AS_OF,
    COMPLETE,
    COUNTED,
    COUNTS,
    FAILED,
    LAYOUTS,
    PLAIN,
    REFUSED,
    TIMES,
    check,
    rows,
)

import bayeslife as bl

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OPTION = r"""\w+=(?:'[^']*'|"[^"]*"|\[[^\]]*\]|\d+)"""
_MOST_STEPS = 3


def first_advice(error):
    """Its options; none if it asks for the file to be corrected, or for a column to be chosen."""
    found = re.search(rf"\b(?:[gG]ive|with) ({OPTION}(?:, {OPTION})*)", str(error))
    if not found or "COLUMN" in found[1] or re.search("Correct|Fill", str(error)[: found.start()]):
        return None
    call = ast.parse(f"f({found[1].replace('YYYY-MM-DD', str(AS_OF))})", mode="eval").body
    return {each.arg: ast.literal_eval(each.value) for each in call.keywords}


def advised(read, text, options):
    """The data after following the advice; None if there was none."""
    for step in range(_MOST_STEPS + 1):
        try:
            return read(text, **options)
        except bl.DataError as error:
            if not (more := first_advice(error)) and not step:
                return None
            assert more and not more.items() <= options.items(), error
            dropped = re.findall(r"in place of (\w+)=", str(error))
            options = {name: x for name, x in options.items() if name not in dropped} | more
    raise AssertionError(f"Still refused with {options}.")


@pytest.mark.parametrize("name", LAYOUTS)
def test_other_tools_layouts(read, name):
    text, _, twin, *_ = LAYOUTS[name]
    check(advised(read, text, {}), twin)


@pytest.mark.parametrize(("text", "options", "message", "twin"), REFUSED)
def test_refused_files(read, text, options, message, twin):
    data = advised(read, text, options)
    assert (data is None) == (twin is None)
    if twin is not None:
        check(data, twin)


ADTTE = rows(
    "USUBJID,AGE,PARAMCD,AVAL,CNSR,EVNTDESC", "S-{i},5{i},OS,{t},{s}", "0,Death", "1,Alive"
)
MODES = rows("hours,failure mode", "{t},{s}", "wear", "suspended").replace("480,wear", "480,surge")


@pytest.mark.parametrize(
    ("text", "twin"),
    [
        (ADTTE, PLAIN),
        (ADTTE + ADTTE.partition("\n")[2].replace("OS,", "PFS,1"), PLAIN),
        (MODES, PLAIN),
        (MODES.replace("suspended", ""), PLAIN),
        (rows("time,event,n_events", "{t},{s},{n}"), COUNTED),
        (rows("Days,Met spec", "{t},{s}", "no", "yes"), PLAIN),
        (rows("Days,Pass/Fail", "{t},{s}", "0", "1"), PLAIN),
        (
            rows("born,installed,removed on", "1999-01-0{i},{start},{end}").replace(
                "born", "birth"
            ),
            PLAIN,
        ),
        (
            rows("removed on,installed", "{s},{start}", "@", "still running").replace(
                "@", "2024-03-01"
            ),
            None,
        ),
        (rows("id,weeks,relapse,age,years smoking", "{i},{t},{s},4{i},{n}0"), PLAIN),
        (rows("time1,event1,time2,event2,age", "{t},{s},{n}0,1,4{i}"), PLAIN),
        *(
            (
                f"hours,status,{name}\n100,F,2\n200,F,3\n500,S,288\n",
                bl.Lifetimes([100, 200, 500], [1, 1, 0], count=[2, 3, 288]),
            )
            for name in ("n", "# units", "Sample size", "Weight")
        ),
        (
            "HoursL HoursU Status Weight\n10 10 Left 2\n10 25 Interval 3\n25 25 Right 9\n",
            bl.Lifetimes.intervals([0, 10, 25], [10, 25, None], count=[2, 3, 9]),
        ),
        (rows("hours,batch size", "{t},{n}0"), COMPLETE),
        (
            "inspection hours,failures,suspensions\n186,5,0\n606,16,0\n1932,17,73\n",
            bl.Lifetimes([186, 606, 1932, 1932], [1, 1, 1, 0], count=[5, 16, 17, 73]),
        ),
    ],
)
def test_tables_that_leave_a_choice(read, text, twin):
    data = advised(read, text, {})
    if twin is None:
        assert data.event.tolist() == FAILED
    else:
        check(data, twin)


def test_numbers_of_units_are_not_offered_as_lifetimes(read):
    chart = "month,shipped,2024-02,2024-03\n2024-01,100,3,3\n2024-02,140,,2\n"
    with pytest.raises(bl.DataError, match="time='COLUMN'"):
        read(chart)
    with pytest.raises(bl.DataError, match=r"'evntdesc' is not a number"):
        read(ADTTE, time="AVAL", count="EVNTDESC")


def test_modes_of_failure_are_offered_as_causes(read):
    causes = np.where(FAILED, np.where(np.equal(TIMES, 480), "surge", "wear"), "")
    with pytest.raises(bl.DataError, match="competing causes") as refusal:
        read(MODES)
    options = first_advice(str(refusal.value).partition("competing causes")[2])
    assert read(MODES, **options).cause.tolist() == causes.tolist()
    lines = (f"{t},{s},{n},{x}\n" for t, s, n, x in zip(TIMES, FAILED, COUNTS, causes, strict=True))
    text = "hours,failed,qty,mode\n" + "".join(lines)
    [warning] = read(text).reading.warnings
    assert read(text, **first_advice(warning)).cause.tolist() == causes.tolist()
