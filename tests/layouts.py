"""Files in other tools' layouts, each with the data that it stands for."""

import gzip
from datetime import date, timedelta

import numpy as np
from numpy.testing import assert_allclose

import bayeslife as bl

TIMES = [130, 260, 345, 480, 480, 610, 755, 900, 900]
FAILED = [1, 1, 0, 1, 1, 0, 1, 1, 0]
COUNTS = [1, 2, 10, 1, 3, 25, 1, 1, 40]
PLAIN, COUNTED = bl.Lifetimes(TIMES, FAILED), bl.Lifetimes(TIMES, FAILED, count=COUNTS)
COMPLETE = bl.Lifetimes(TIMES)
INSPECTIONS = [(None, 100, 3), (100, 200, 1), (200, 200, 2), (200, 350, 7), (350, None, 30)]
INSPECTED = bl.Lifetimes.intervals(
    *list(zip(*INSPECTIONS, strict=True))[:2], count=[3, 1, 2, 7, 30]
)
AS_OF = date(2024, 3, 1)


def rows(header, line, failed="1", censored="0", day="%Y-%m-%d"):
    """``line`` may use the time t, status s, count n, row i, and the dates start, end and last."""
    lines = [header] if header else []
    for i, (t, event, n) in enumerate(zip(TIMES, FAILED, COUNTS, strict=True), 1):
        last = AS_OF - timedelta(17 * i * event)
        start, last = (format(x, day) for x in (last - timedelta(t), last))
        fields = {
            "start": start,
            "last": last,
            "end": last * event,
            "s": failed if event else censored,
        }
        lines.append(
            line.format(t=t, n=n, i=i, f=t * event or "", c=t * (1 - event) or "", **fields)
        )
    return "\n".join(lines) + "\n"


def intervals(header, line, left="", right=""):
    lines = (line.format(a or left, b or right, n) for a, b, n in INSPECTIONS)
    return "\n".join([header, *lines]) + "\n"


DATES = {"start": "start", "end": "end", "as_of": AS_OF}
ENDS = {"lower": 1, "upper": 2}
LAYOUTS = {
    "Weibull++ times": (rows("Time Failed (hr),Subset ID", "{t},A"), {}, COMPLETE),
    "Weibull++ suspensions": (
        rows("State F or S,Time to F or S (hr),Subset ID", "{s},{t},", "F", "S"),
        {},
        PLAIN,
    ),
    "Weibull++ grouped": (
        rows("Number in State\tState F or S\tState End Time (hr)", "{n}\t{s}\t{t}", "F", "S"),
        {},
        COUNTED,
    ),
    "Weibull++ inspected": (
        "Number in State,Last Inspected,State F or S,State End Time\n"
        "3,0,F,100\n1,100,F,200\n2,200,F,200\n7,200,F,350\n30,350,S,350\n",
        {},
        INSPECTED,
        {"lower": 2, "upper": 4},
    ),
    "Weibull++ free form dates": (
        rows("Quantity,Date In-Service,Return Date", "{n},{start},{end}", day="%m/%d/%Y"),
        {"start": 2, "end": 3, "as_of": "2024-03-01"},
        COUNTED,
    ),
    "Minitab letters": (rows("Months\tCensor", "{t}\t{s}", "F", "C"), {}, PLAIN),
    "Minitab numbers": (rows("Months,Censor,Freq", "{t},{s},{n}"), {"event": "censor"}, COUNTED),
    "Minitab worksheet": (rows("C1\tC2-T\nTime\tCensor", "{t}\t{s}", "F", "C"), {}, PLAIN),
    "Minitab two samples": (
        rows("Temp80,Cens80,Temp100,Cens100", "{t},{s},{n}1,{s}"),
        {"time": "temp80", "event": "cens80"},
        PLAIN,
    ),
    "Minitab arbitrary": (
        intervals("Start,End,Frequency,Temperature", "{},{},{},125", "*", "*"),
        ENDS,
        INSPECTED,
    ),
    "Minitab modes": (
        rows("Weeks,Failure", "{t},{s}", "Spray", "Censored"),
        {},
        PLAIN,
        {"censored": "failure=censored"},
    ),
    "JMP code": (rows("Time,Censor", "{t},{s}", "0", "1"), {"censored": "censor"}, PLAIN),
    "JMP labels": (
        rows("Hours,Status,Weight", "{t},{s},{n}", "Failed", "Censored"),
        {"count": "weight"},
        COUNTED,
    ),
    "JMP two times": (
        intervals("Start Time,End Time,Count", "{},{},{}", ".", "."),
        ENDS,
        INSPECTED,
    ),
    "JMP cause": (
        rows("Time Cycles,Cause Code", "{t},{s}", "9", "0"),
        {"time": 1, "censored": "2=0"},
        PLAIN,
    ),
    "SAS listing": (
        rows(
            "The SAS System\n\nObs    Minutes    Group    Censor\n",
            "  {i}     {t}    2    {s}",
            "0",
            "1",
        ),
        {"time": "minutes", "censored": "censor"},
        PLAIN,
    ),
    "SAS flag": (rows("T,Flag", "{t},{s}", "0", "2"), {"censored": "flag=2"}, PLAIN),
    "SAS intervals": (intervals("lower upper freq", "{} {} {}", ".", "."), {}, INSPECTED),
    "SAS dates": (
        rows("STARTDT,ADT,CNSR", "{start},{last},{s}", "0", "1", "%d%b%Y"),
        {"start": 1, "end": 2},
        PLAIN,
    ),
    "SAS ADTTE": (
        rows("USUBJID,PARAMCD,AVAL,AVALU,CNSR", "S{i},OS,{t},DAYS,{s}", "0", "2"),
        {},
        PLAIN,
    ),
    "REDCap raw": (
        rows("record_id,fu_days,death,outcome_complete", "{i},{t},{s},2"),
        {"time": "fu_days"},
        PLAIN,
    ),
    "REDCap labels": (
        rows(
            'Record ID,"Follow-up (days)",Vital status,Complete?',
            "{i},{t},{s},Complete",
            "Dead",
            "Alive",
        ),
        {},
        PLAIN,
    ),
    "REDCap checkbox": (
        rows("record_id,days,outcome___1", "{i},{t},{s}", "Checked", "Unchecked"),
        {},
        PLAIN,
    ),
    "REDCap dates": (
        rows("record_id,enrol_date,death_date,last_contact", "{i},{start},{end},{last}"),
        {"start": "enrol_date", "end": "death_date", "as_of": "last_contact"},
        PLAIN,
    ),
    "WeibullR frame": (rows('"","time","event","qty"', '"{i}",{t},{s},{n}'), {}, COUNTED),
    "WeibullR intervals": (
        intervals('"left","right","qty"', "{},{},{}", "0", "-1"),
        ENDS,
        INSPECTED,
    ),
    "WeibullR vectors": (rows("fail,susp", "{f},{c}"), {}, PLAIN),
    "R's 1 and 2": (
        rows('"time" "status"', '"{i}" {t} {s}', "2", "1"),
        {"event": "status=2"},
        PLAIN,
    ),
    "R's printed Surv": (rows("", "{t}{s}", "", "+"), {}, PLAIN),
    "R's cens": (rows("time,cens,treat", "{t},{s},a"), {}, PLAIN),
    "SurPyval": (
        rows("x,c,n", "{t},{s},{n}", "0", "1"),
        {"time": "x", "censored": "c", "count": "n"},
        COUNTED,
    ),
    "lifelines": (rows(",T,E", "{i},{t},{s}"), {}, PLAIN),
    "Stata": (rows("_t,_d,_st", "{t},{s},1"), {"time": "_t", "event": "_d"}, PLAIN),
    "reliability": (rows("category,time,quantity", "{s},{t},{n}", "F", "C"), {"event": 1}, COUNTED),
    "fatigue run-outs": (rows("Specimen;Cycles;Run-out", "{i};{t};{s}", "", "x"), {}, PLAIN),
    "numbers at each time": (
        "hours,failures,suspensions\n130,1,0\n260,2,\n345,0,10\n480,4,0\n610,0,25\n755,1,0\n900,1,40\n",
        {"failures": "failures", "suspensions": "suspensions"},
        COUNTED,
    ),
    "German": (rows("Zeit;Zensiert", "{t},0;{s}", "0", "1"), {}, PLAIN),
    "dates with a status": (
        rows("start,end,state", "{start},{last},{s}", "failed", "running", "%b %d %Y"),
        {"start": "start", "end": "end"},
        PLAIN,
    ),
    "compact dates": (rows("start,end", "{start},{end}", day="%Y%m%d"), DATES, PLAIN),
    "dotted dates": (rows("start;end", "{start};{end}", day="%d.%m.%Y 00:00"), DATES, PLAIN),
}
# Each has its options, its message, and the data that its advice must lead to, if it gives any.
REFUSED = [
    (rows("unit,hours", "{i},{t}"), {}, "time='hours'", COMPLETE),
    (rows("", "{i},{t}"), {}, "Say which", COMPLETE),
    (rows("", "{t},{s}", "2", "1"), {}, "Say which", PLAIN),
    (rows("hours,temp", "{t},{n}5"), {}, "time='hours'", COMPLETE),
    (rows("85C,125C", "{t},{n}5"), {}, "Say which", COMPLETE),
    (
        rows("entry_age,exit_age", "{n},{t}"),
        {},
        "entry='entry_age', time='exit_age'",
        bl.Lifetimes(TIMES, entry=COUNTS),
    ),
    (
        rows("start,time,event", "{n},{t},{s}"),
        {},
        "entry='start'",
        bl.Lifetimes(TIMES, FAILED, entry=COUNTS),
    ),
    (rows("time,relapsed,dead", "{t},{s},1"), {}, "'relapsed' may be a status", PLAIN),
    (rows("time,xyz,site", "{t},{s},a"), {}, "'xyz' may be a status", PLAIN),
    (rows("time,failed", "{t},{s}").replace("260,1", "260,"), {}, "missing in row 3", None),
    (
        rows("time,state", "{t},{s}", "Failed", "Running").replace("260,Failed", "260,Faled"),
        {},
        r"row 3 \('Faled'\)",
        PLAIN,
    ),
    (rows("time,status", "{t},{s}"), {"event": "status=2"}, "never holds '2'", None),
    (rows("time,event", "{t}+,{s}"), {}, "line 2, the time is marked as censored", None),
    (
        rows("paramcd,aval,cnsr", "P{s},{t},{s}"),
        {},
        "several endpoints",
        bl.Lifetimes(np.compress(FAILED, TIMES), np.zeros(6)),
    ),
    (rows("hours", "{s}{t}", "", "+"), {}, r"a \+ before", None),
    (rows("hours", "{t}") + "4860\n", {}, "skip=11", COMPLETE),
    (rows("unit,hours", "P{i},{t}") + "Total,5000\n", {}, "skip=11", COMPLETE),
    (rows("hours", "{t}").replace("130", "oops"), {}, r"row 2 \('oops'\)", None),
    (rows("hours", "{t}").replace("260", "260¹"), {}, "row 3", None),
    (
        rows("life", "{t} h").replace("480 h", "20 d"),
        {},
        "mixes days and hours",
        bl.Lifetimes(np.divide(TIMES, 24)),
    ),
    (rows("life", "{t}:00"), {"unit": "days"}, "hours and minutes, or", COMPLETE),
    (rows("hours,failed,note", '{t},{s},"a\nb"').replace("345", "x"), {}, "row 6", None),
    (
        rows("hours,temp", "{t},1{n}").replace("1\n", "1x\n", 1),
        {"covariates": "temp"},
        r"row 2 \('11x'\)",
        None,
    ),
    (
        rows("hours,temp", "{t},{s}", "85", "*"),
        {"covariates": "temp"},
        r"missing in rows 4, 7, 10 \('\*'",
        None,
    ),
    (rows("hours", "{t}"), {"as_of": "2024-01-01"}, "as_of= does not apply", None),
    (rows("start,end", "{start},{end}"), {"start": 1, "end": 2}, "as_of=", PLAIN),
    (rows("start,end", "{start},{last}"), {"start": 2, "end": 1}, "is before", None),
    (rows("start,end", "{start},{last}"), {"time": 2}, "holds dates", COMPLETE),
    (
        "start,end\n01/02/2020,03/04/2021\n05/06/2020,07/07/2021\n",
        {"start": 1, "end": 2},
        "date_order='dmy'.*date_order='mdy'",
        bl.Lifetimes([427, 397]),
    ),
    (
        "start,end\n13/02/2020,03/04/2021\n05/14/2020,07/07/2021\n",
        {"start": 1, "end": 2},
        "not a date",
        None,
    ),
    (
        "start,end\n2020-02-30,2021-01-01\n2020-02-03,2021-01-01\n",
        {"start": 1, "end": 2},
        "row 2",
        None,
    ),
    (rows("", "Pump {i},{t}"), {}, "decimal=", COMPLETE),
    (
        rows("hours,status (0=good; 1=bad)", "{t},{s}"),
        {},
        "If 1 marks a failure.*if 0 marks a failure",
        PLAIN,
    ),
    (
        "0: failure\n" + rows("hours,status,lot", "{t},{s},a"),
        {},
        "event='status=0'",
        bl.Lifetimes(TIMES, np.logical_not(FAILED)),
    ),
    (rows("days,event_free", "{t},{s}"), {}, "both ways", PLAIN),
    (rows("days,removed", "{t},{s}", "no", "yes"), {}, "censored='removed'", PLAIN),
    (rows("days,interval censored", "{t},{s}"), {}, "both ends", None),
    (rows("hours,status", "{t},{s}", "1", "#REF!"), {"event": "status=1"}, "error in rows 4", None),
    (
        rows("unit,hours", "P{i},{t}") + "Mean,540\nB10,170\nCV,0.5\n",
        {},
        r"skip=\[12, 13\]",
        COMPLETE,
    ),
    (
        rows("hours", "{t}").replace("130", "131") + "540.11\n",
        {},
        "is the mean",
        bl.Lifetimes([131, *TIMES[1:]]),
    ),
    ("interval,failures,suspensions\n0-9,4,12\n10-19,7,3\n20-29,5,9\n", {}, "count units", None),
    (
        rows("entry (days),time (h)", "{i},{t}"),
        {"entry": 1, "time": 2},
        "unit='hours'",
        bl.Lifetimes(TIMES, entry=24 * np.arange(1, 10)),
    ),
    (
        rows("_t0,_t,_d", "{n},{t},{s}"),
        {},
        "entry='_t0'",
        bl.Lifetimes(TIMES, FAILED, entry=COUNTS),
    ),
    (rows("time,dead,cases", "{t},{s},{n}"), {}, "count='cases'", COUNTED),
    (rows("age,year,rfstime,status", "6{i},199{i},{t},{s}"), {}, "time='rfstime'", PLAIN),
    (
        rows("time,lower,upper", "{t},{n},{t}"),
        {},
        "ignore='time'",
        bl.Lifetimes.intervals(COUNTS, TIMES),
    ),
    (b"<stata_dta>" + bytes(50), {}, "Stata", None),
    ("<table><tr><td>1</td></tr></table>", {}, "HTML", None),
    (gzip.compress(b"1\n2\n" * 99, mtime=0)[:-9], {}, "damaged", None),
]


def check(data, expected):
    """Equal likelihoods under two laws, whatever the order and the merging of rows."""
    assert data.dimension == expected.dimension
    law = bl.family("weibull")(alpha=[1.3, 2.9], beta=[700, 400])
    assert_allclose(bl.loglik(law, data), bl.loglik(law, expected), rtol=1e-12)
