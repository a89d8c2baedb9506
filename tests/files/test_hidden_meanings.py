"""Files whose meaning lies in a status beside intervals, a first row, a format or a filter."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from layouts import COMPLETE, COUNTED, DATES, FAILED, PLAIN, TIMES, check, rows
from numpy.testing import assert_allclose

import bayeslife as bl
from bayeslife.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TUBES = "lower,upper,{},count\n2,2,{},3\n2,4,{},4\n4,6,{},5\n5,5,{},2\n6,6,{},120\n4,4,{},80\n"
NO_LEFT = bl.Lifetimes.intervals(
    [2, 2, 4, 5, 6, 4], [2, 4, 6, 5, None, None], count=[3, 4, 5, 2, 120, 80]
)
WITH_LEFT = bl.Lifetimes.intervals(
    [0, 2, 4, 5, 6, 4], [2, 4, 6, 5, None, None], count=NO_LEFT.count
)


def tubes(name, left, interval, exact, right):
    return TUBES.format(name, left, interval, interval, exact, right, right)


@pytest.mark.parametrize("options", [{}, {"lower": 1, "upper": 2}])
@pytest.mark.parametrize(
    ("text", "twin"),
    [
        (tubes("Event", "Left", "Interval", "Failed", "Right"), WITH_LEFT),
        (tubes("type", "L-Censored", "I-Censored", "Exact", "R-Censored"), WITH_LEFT),
        (tubes("status", "Left", "Interval", "Failure", "Censored"), WITH_LEFT),
        (tubes("code (0=right; 1=exact; 2=left; 3=interval)", 2, 3, 1, 0), WITH_LEFT),
        (tubes("failed", 1, 1, 1, 0), NO_LEFT),
        (tubes("censored", "no", "no", "no", "yes"), NO_LEFT),
        (tubes("type", "F", "F", "F", "C"), NO_LEFT),
        (tubes("Passed test", "no", "no", "no", "yes"), NO_LEFT),
        *(
            (
                tubes("state", "F", "F", "F", "S")
                .replace("6,6,", f"6,{x},")
                .replace("4,4,", f"4,{x},"),
                NO_LEFT,
            )
            for x in (0, 9999, 1e30)
        ),
        # Here the status only repeats what the ends say.
        (tubes("censored", 0, 1, 0, 1).replace("6,6,", "6,,").replace("4,4,", "4,,"), NO_LEFT),
    ],
)
def test_a_status_beside_intervals_is_used(read, text, twin, options):
    check(read(text, **options), twin)


@pytest.mark.parametrize("options", [{}, {"lower": 1, "upper": 2}])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tubes("event", 2, 3, 1, 0), "write its values as right, left"),
        (tubes("censor", 0, 0, 0, 1), "censored='censor=1'"),
        (tubes("status", "F", "I", "F", "R"), "censored='status=r'"),
        (tubes("status", 1, 0, 1, 0), "may say that some rows"),
        (tubes("event", "see 12.1", "Interval", "Failed", "Right"), "may say that some rows"),
        (tubes("kind", "L", "I", "E", "R"), "write its values as"),
        (tubes("event", 11, 1, 1, 0), "may say that some rows"),
        (
            tubes("event", "Left", "Left", "Failed", "Right"),
            "contradicts the two ends in rows 3, 4",
        ),
    ],
)
def test_an_unclear_status_beside_intervals_stops_the_run(read, text, message, options):
    with pytest.raises(bl.DataError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            rows("hours,status", "{t},{s}", "2", "0").replace("130,2", "130,1"),
            "censored='status=0'",
        ),
        (rows("hours,relapsed,dead", "{t},{s},1"), "event='relapsed'"),
        ("hours,failed,qty\n100,1,300\n200,1,500\n300,0,4000\n", "count='qty'"),
        (rows("hours,failed,qty", "{t},{s},{n}").replace(",10", ",ten"), "'qty' is not a number"),
        (rows("hours,failed", "{t},#NAME?"), "spreadsheet's error"),
        (rows("hours,event", "{t},{s}", "Interval", "Right"), "need both ends"),
    ],
)
def test_naming_the_times_does_not_drop_a_status_or_a_count(read, text, message):
    with pytest.raises(bl.DataError, match=message):
        read(text, time="hours")


@pytest.mark.parametrize("options", [{}, {"time": "days"}])
@pytest.mark.parametrize(
    ("name", "failed"),
    [
        *(
            (x, "no")
            for x in ("Passed test", "Remains in use", "No failure seen", "Still installed")
        ),
        *(
            (x, "no")
            for x in ("Running at end of test", "Did not break", "Unit still OK", "passed")
        ),
        *((x, "no") for x in ("Didn't fail", "Zero failures", "Unbroken", "Operational")),
        ("Stopped working", "yes"),
        *((x, "yes") for x in ("Broke down", "Passed away", "Returned to vendor", "Not working")),
    ],
)
def test_a_phrase_says_what_its_yes_means(read, name, failed, options):
    check(
        read(rows(f"Days,{name}", "{t},{s}", failed, "yes" if failed == "no" else "no"), **options),
        PLAIN,
    )


@pytest.mark.parametrize(
    "name",
    [
        "Met spec",
        "In the field",
        "Healthy",
        "Pass/Fail",
        "Still broken",
        "Removed before failure",
        "Lost function",
        "Removed from service",
    ],
)
def test_an_unclear_phrase_is_asked_about(read, name):
    with pytest.raises(bl.DataError, match="censored="):
        read(rows(f"Days,{name}", "{t},{s}", "no", "yes"))


@pytest.mark.parametrize("cell", ["", "unknown", "about 120", "not recorded", "see note"])
@pytest.mark.parametrize("title", ["", "Pump test\n"])
@pytest.mark.parametrize("spoilt", [1, 2])
@pytest.mark.parametrize("line", ["A{i},{t},{s}", "{s},{t}", "Pump {i},{t}"])
def test_first_rows_without_a_time_stay_rows(read, cell, title, spoilt, line):
    header = {"A": "serial,hours,status", "{": "status,hours", "P": "unit,hours"}[line[0]]
    text = title + re.sub(r"\d{3}", cell, rows(header, line, "failed", "running"), count=spoilt)
    with pytest.raises(bl.DataError, match=f"'hours' is .* in rows? {2 + bool(title)}"):
        read(text)


def test_so_they_do_without_a_header(read):
    with pytest.raises(bl.DataError, match="in row 1"):
        read(rows("", "A{i},{t},{s}", "failed", "running").replace("130", "unknown"))


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


CLEAN = rows("hours,censored", "{t},{s}", "0", "1")
SITES = rows("site,hours,state", "@,{t},{s}", "F", "S").splitlines()


def with_subtotals(label, statistic=sum, names=("North", "St. Mary's (east)", "West"), state=True):
    lines = SITES[:1]
    for name, (a, b) in zip(names, ((0, 4), (4, 5), (5, 9)), strict=True):
        lines += [x.replace("@", name) for x in SITES[a + 1 : b + 1]]
        lines.append(f"{label.format(name)},{statistic(TIMES[a:b])},")
    lines.append(f"Grand {label.format('').strip()},{statistic(TIMES)},".replace(" for,", ","))
    return "\n".join(x if state else x.rpartition(",")[0] for x in lines)


@pytest.mark.parametrize(
    ("text", "twin"),
    [
        ("# rig 3\n# 85\n#\n# 1,2\n" + CLEAN, PLAIN),
        ("#a;b;c;1\n#1;2;3;4\n" * 20 + CLEAN, PLAIN),
        ("# " + CLEAN.replace(",", " "), PLAIN),
        (rows("#,hours,failed", "#{i},{t},{s}"), PLAIN),
        (CLEAN.replace(",", "\t").replace("\t", " ", 1), PLAIN),
        (rows("Time (h)   Is censored\tNumber of units", "{t}\t{s}\t{n}", "0", "1"), COUNTED),
        (zipped(**{"data/a.csv": CLEAN, "README.txt": "1", "__MACOSX/._a.csv": "x"}), PLAIN),
        *(
            (with_subtotals(x), PLAIN)
            for x in ("{} Total", "Subtotal", "Total for {}", "{} Ergebnis")
        ),
        (with_subtotals("{} Total", state=False), COMPLETE),
        ("hours,failed\n1,x\n2,x\n3,\n4,x\n4,\n", bl.Lifetimes([1, 2, 3, 4, 4], [1, 1, 0, 1, 0])),
        (re.sub("(?m)^.*Total", "", with_subtotals("{} Total", state=False)), COMPLETE),
        (
            "\n".join(["site,hours", *with_subtotals("{} Total", state=False).splitlines()[:0:-1]]),
            COMPLETE,
        ),
        (
            rows("operation,hours,failed", "Partial knee,{t},{s}").replace(
                "Partial knee,345", "Total knee,390"
            ),
            bl.Lifetimes([130, 260, 390, *TIMES[3:]], FAILED),
        ),
        (with_subtotals("{} Average", np.mean), PLAIN),
        (with_subtotals("{} Total").rpartition("\nWest Total")[0], PLAIN),
        (rows("unit,hours", "P{i},{t}").replace("P6", "Total,1695\nP6"), COMPLETE),
    ],
)
def test_ordinary_files(read, text, twin):
    check(read(text), twin)


def test_a_wrong_subtotal_is_no_unit(read):
    with pytest.raises(bl.DataError, match=r"'West Total', but is not.*skip=13"):
        read(with_subtotals("{} Total", state=False).replace("3165", "3000"))


def test_an_archive_of_several_tables_is_refused(read):
    with pytest.raises(bl.DataError, match=r"several files \(a.csv, b.csv\)"):
        read(zipped(**{"a.csv": CLEAN, "b.csv": CLEAN}))


@pytest.mark.parametrize("word", ["still running", "In service", "ALIVE", "ongoing"])
def test_an_end_that_has_not_come(read, word):
    check(read(rows("start,end", "{start},{end}").replace(",\n", f",{word}\n"), **DATES), PLAIN)
    with pytest.raises(bl.DataError, match="not a date"):  # When it was lost is not known.
        read(rows("start,end", "{start},{end}").replace(",\n", ",lost\n"), **DATES)


def test_a_limit_as_a_date(read):
    text = (
        "onset,report,closed\n2020-01-01,2020-01-11,2020-03-01\n2020-02-01,2020-02-29,2020-03-01\n"
    )
    data = read(text + "2020-02-01,2020-02-04,\n", start=1, end=2, limit=3)
    assert data.time.tolist() == [10, 28, 3] and data.limit.tolist() == [60, 29, np.inf]
    assert read(text, start=1, end=2, limit="2020-03-01").limit.tolist() == [60, 29]


def test_bands_of_age(read):
    data = read("age,deaths,exposure\n108,20,40\n109,9,15\n110+,7,8\n")
    assert data.same_as(bl.Lifetimes.exposures([108, 109, 110], [20, 9, 7], [40, 15, 8]))
    text = "age,deaths,exposure\n<1,9,900\n1-4 years,3,3900\n5-9,2,4800\n10 and over,90,6100\n"
    data = read(text)
    assert_allclose(data.width, [1, 4, 5, 68])
    assert "where='age!=10 and over'" in data.reading.warnings[0]
    assert_allclose(read(text, where="age!=10 and over").width, [1, 4, 5])


def test_choosing_rows(read, tmp_path, capsys):
    text = rows("PARAMCD,AVAL,CNSR,dose", "OS,{t},{s},1.50", "0", "1") + "PFS,5,0,1.5\nos,7,0,2\n"
    data = read(text, where=["paramcd=os", "Dose=1.5"])
    check(data, PLAIN)
    assert data.reading.columns["paramcd"] == "choice of the rows with os (10 of 11)"
    assert data.covariates.index.tolist() == list(range(2, 11))
    path = tmp_path / "data.csv"
    assert bl.read(path, where="paramcd!=OS")["aval"].tolist() == [5]
    with pytest.raises(bl.DataError, match=r"never holds 'dfs'.*OS, PFS"):
        read(text, where="paramcd=OS,DFS")
    with pytest.raises(ValueError, match="COLUMN=VALUE"):
        read(text, where="OS")
    model = ["--family", "weibull", "--method", "ml", "--quantity", "mean", "--formula", "dose"]
    with pytest.raises(SystemExit, match="0"):
        main(["predict", str(path), "--where", "paramcd=OS", *model, "--covariate", "dose=2"])
    assert re.search(r"method +estimate +lower", capsys.readouterr().out)


def sheet(cells, change=lambda page: None, edit=lambda xml: xml):
    """``change`` acts on the worksheet, and ``edit`` on its XML."""
    book = openpyxl.Workbook()
    for row in cells:
        book.active.append(row)
    change(book.active)
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    return zipped(**{name: edit(x) if "sheet1" in name else x for name, x in parts.items()})


def formatted(censored, failed="General", sign=1):
    def change(page):
        for [cell], event in zip(page["A2:A10"], FAILED, strict=True):
            cell.number_format = failed if event else censored

    times = (t if event else sign * t for t, event in zip(TIMES, FAILED, strict=True))
    return sheet([["hours"], *([t] for t in times)], change)


@pytest.mark.parametrize(
    ("content", "twin"),
    [
        (formatted('0"+"'), PLAIN),
        (formatted(r"#,##0.0\+", "0.0_+"), PLAIN),
        (formatted('">"General'), PLAIN),
        (formatted('[Red]0" h+"', '0" h"'), PLAIN),
        (formatted('0;0"+"', '0;0"+"', -1), PLAIN),
        (formatted(*['[>=900]0"+";0'] * 2), bl.Lifetimes(TIMES, np.less(TIMES, 900))),
        (formatted('0.0,"k"', '[>=500]0,"K";0'), COMPLETE),
        (formatted("0.00E+00", "+0;-0"), COMPLETE),
        (formatted('"$"0', "#,##0 [$€-407]"), COMPLETE),
        (formatted(*['0" widgets"'] * 2), COMPLETE),
    ],
    ids=range(10),
)
def test_a_number_format_is_read_as_it_shows(read, content, twin):
    check(read(content), twin)


def test_an_unknown_mark_in_a_format_stops_the_run(read):
    with pytest.raises(bl.DataError, match=r"rows 4, 7, 10 \('345\*'"):
        read(formatted('0"*"'))


def test_placeholders_of_formulas(read):
    cells = [["hours", "censored"], *([t, f"={1 - e}"] for t, e in zip(TIMES, FAILED, strict=True))]
    empty = r"<f>(\d)</f><v ?(?:/>|></v>)"
    check(read(sheet(cells, edit=lambda x: re.sub(empty, r"<f>\1</f><v>\1</v>", x))), PLAIN)
    with pytest.raises(bl.DataError, match=r"'censored'.*UNCALCULATED-FORMULA"):
        read(sheet(cells, edit=lambda x: re.sub(empty, r"<f>\1</f><v>0</v>", x)))


@pytest.mark.parametrize(
    "edit",
    [
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: xml.replace('"', "'"),
        lambda xml: re.sub(r'r="([A-Z])', lambda x: f'r="{x[1].lower()}', xml),
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    ],
)
def test_error_cells_however_they_are_addressed(read, edit):
    with pytest.raises(bl.DataError, match=r"'upper' is not a number in row 3 \('#REF!'"):
        read(sheet([["lower", "upper"], [1, 2], [2, "#REF!"], [3, 5]], edit=edit))


def test_hidden_rows_are_read_and_named(read):
    def hide(page):
        page.row_dimensions[3].hidden = page.row_dimensions[5].hidden = True

    data = read(sheet([["hours"], *([t] for t in TIMES)], hide))
    check(data, COMPLETE)
    assert "hides rows 3, 5" in data.reading.warnings[0]


def test_a_status_that_a_format_shows_and_merged_cells(read):
    def change(page):
        page.merge_cells("C2:C3")
        for [cell] in page["B2:B10"]:
            cell.number_format = '[=1]"Censored";[=0]"Failed"'

    cells = ([t, 1 - event, "a"] for t, event in zip(TIMES, FAILED, strict=True))
    data = read(sheet([["hours", "status", "lot"], *cells], change))
    check(data, PLAIN)
    assert "Merged cells reach down into row 3" in data.reading.warnings[0]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lower,upper,mode\n1,2,wear\n3,3,suspended\n2,2,leak\n4,,\n", {}),
        (
            "a,b,mode\n1,2,wear\n0,3,suspended\n2,4,leak\n0,,\n",
            {"start": 1, "end": 2, "as_of": 4.0},
        ),
    ],
)
def test_survivors_among_causes_beside_two_times(read, text, options):
    data = read(text, cause="mode", **options)
    assert data.cause.tolist() == ["wear", "", "leak", ""]
    assert data.lower[~data.event].tolist() == [3, 4]


def test_rows_are_chosen_by_their_labels_as_written(read):
    text = "lot,hours\n1.1,5\n1.10,6\n89014103211118510720,7\n89014103211118510721,8\n"
    for lot, time in (("1.10", 6), ("89014103211118510721", 8)):
        assert read(text, where=f"lot={lot}", time="hours").time.tolist() == [time]


def test_the_rows_left_out_still_show_the_coding(read):
    text = "site,hours,status\na,100,1\na,200,2\nb,50,1\nb,70,1\n"
    with pytest.raises(bl.DataError, match="status=2"):
        read(text, where="site=b")
    assert not read(text, where="site=b", event="status=2").event.any()
    dates = "site,a,b\nx,13/01/2020,14/01/2020\ny,01/02/2020,01/03/2020\n"
    assert read(dates, where="site=y", start="a", end="b").time.tolist() == [29]
    assert read("site\thours\nx\t2,5\ny\t1.250\n", where="site=y").time.tolist() == [1250]


def test_a_life_tables_expectation_is_no_exposure(read):
    text = "Age lx dx Lx ex\n108 40 20 30 1.4\n109 20 11 14 1.3\n110+ 9 9 11 1.2\n"
    with pytest.raises(bl.DataError, match="Say which"):
        read(text)
    assert read(text, time=1, deaths=3, exposure=4).exposure.tolist() == [30, 14, 11]
