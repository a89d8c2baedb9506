"""What a status column says of each unit: failed, or censored on the right, left or both."""

from __future__ import annotations

import re
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from bayeslife.data.columns import name_rows
from bayeslife.errors import DataError
from bayeslife.files import vocabulary
from bayeslife.files.numbers import ERROR, EVENT_WORDS, MISSING
from bayeslife.files.request import Choices, Option, Request
from bayeslife.files.table import Table

CENSORED, FAILED, LEFT, INTERVAL = 0, 1, 2, 3
_MEANINGS = {
    FAILED: "failed",
    CENSORED: "censored",
    LEFT: "left-censored",
    INTERVAL: "within its interval",
}
MOST_VALUES = 12
"""A column with more different values than this is no status."""
_MOST_SUGGESTED = 4
"""More choices than this make a message too long to read."""
_GLANCE = 1000
"""The number of rows checked first, enough to show that a column of times is no status."""


class Status(NamedTuple):
    """A column, whether its yes is ``"event"`` or ``"censored"``, and the values that say yes."""

    name: str
    sense: str
    values: tuple[str, ...] = ()
    blank_is_other: bool = False
    """Whether an empty cell means no, like any value that is not among ``values``."""


def _names_of_kinds(request: Request) -> dict[int, str]:
    of_a_log = {FAILED: "repair", CENSORED: "end of watch"}
    return _MEANINGS | of_a_log if request.options["repairs"] else _MEANINGS


def word(cell: str) -> str:
    """A cell in one spelling; empty if it is missing."""
    text = " ".join(cell.lower().split())
    try:
        return f"{float(text.replace(',', '.')):g}".replace("nan", "")
    except ValueError:
        return "" if text in MISSING else re.sub(r"(?<=\w)[-_](?=\w)", " ", text)


def words_of(cells: pd.Series) -> dict[str, str] | None:
    """The spelling of each different cell, if there are few enough for a status."""
    if cells.iloc[:_GLANCE].nunique() > 4 * MOST_VALUES:
        return None
    distinct = cells.unique()
    words = {cell: word(cell) for cell in distinct[: 4 * MOST_VALUES]}
    return (
        words if len(words) == len(distinct) and len(set(words.values())) <= MOST_VALUES else None
    )


def _outright(text: str) -> int | None:
    text = re.sub(r"^\d\s*[:=,]\s*(?=\D)", "", text)  # As in "1:DECEASED".
    text = text.removeprefix("still ")
    kinds = {
        FAILED: vocabulary.FAILED_WORDS,
        CENSORED: vocabulary.CENSORED_WORDS,
        LEFT: vocabulary.LEFT_WORDS,
        INTERVAL: vocabulary.INTERVAL_WORDS,
    }
    return next((kind for kind, known in kinds.items() if text in known), None)


def _in_a_log(text: str) -> int | None:
    if text in vocabulary.REPAIR_WORDS:
        return FAILED
    return CENSORED if text in vocabulary.END_OF_WATCH_WORDS else _outright(text)


def is_of_a_log(words: set[str]) -> bool:
    """Whether some of the values are words for a repair, or for the end of a watch."""
    return not words.isdisjoint(vocabulary.REPAIR_WORDS | vocabulary.END_OF_WATCH_WORDS)


def is_yes_or_no(words: set[str]) -> bool:
    return words == {"t", "f"} or (
        bool(words) and words <= vocabulary.YES_WORDS | vocabulary.NO_WORDS
    )


def is_yes(text: str) -> bool:
    return text in vocabulary.YES_WORDS | vocabulary.TICKS


def has_a_known_word(words: set[str]) -> bool:
    return any(len(text) > 1 and _outright(text) is not None for text in words)


def speaks_for_itself(words: set[str]) -> bool:
    """Whether the values say what they mean, under any name."""
    return bool(words) and all(_outright(text) is not None for text in words)


def mentions_censoring(words: set[str]) -> bool:
    return any(len(text) > 1 and text != "right" and _outright(text) == CENSORED for text in words)


def mentions_intervals(words: set[str]) -> bool:
    return any(_outright(text) == INTERVAL for text in words)


def legend_of(table: Table, name: str) -> dict[str, str]:
    return vocabulary.legend(f"{name}, {table.units.get(name, '')}")


def _stated(request: Request, status: Status, given: set[str]) -> dict[str, int | None] | None:
    """The values' meanings, if the column's name or the row under it has a legend."""
    legend = legend_of(request.table, status.name)
    if not given & set(legend):
        return None
    yes, no = (FAILED, CENSORED) if status.sense == "event" else (CENSORED, FAILED)
    answers = dict.fromkeys(vocabulary.YES_WORDS, yes) | dict.fromkeys(vocabulary.NO_WORDS, no)
    kinds = {code: answers.get(text, _outright(word(text))) for code, text in legend.items()}
    known = set(kinds.values()) - {None}
    if len(given | set(legend)) == 2 and known in ({FAILED}, {CENSORED}):
        other = CENSORED if known == {FAILED} else FAILED
        return {code: other if kinds.get(code) is None else kinds[code] for code in given}
    return {code: kinds.get(code) for code in given}


def _check_remarks(request: Request, name: str, meanings: dict[str, int]) -> None:
    """Stop if a legend above the header contradicts the usual meanings."""
    for code, text in vocabulary.legend(request.table.remarks).items():
        if code in meanings and (kind := _outright(word(text))) not in (None, meanings[code]):
            options = ("censored", "event") if kind == CENSORED else ("event", "censored")
            so, otherwise = ([(option, f"{name}={code}")] for option in options)
            request.ask(
                f"The text above the header says that {code} means {text}.",
                {f"if that is about column {name!r}": so, "if not": otherwise},
            )


def _refuse_intervals(request: Request, name: str) -> NoReturn:
    ends = request.spell(("lower", "COLUMN"), ("upper", "COLUMN"))
    raise DataError(f"Column {name!r} marks intervals, which need both ends: give {ends}.")


def _meanings(request: Request, status: Status, words: set[str]) -> dict[str, int]:
    name, sense, values, blank_is_other = status
    yes, no = (FAILED, CENSORED) if sense == "event" else (CENSORED, FAILED)
    given, named = words - {""}, set(vocabulary.tokens(name))
    if sense == "censored" and not vocabulary.legend(name):
        yes = LEFT if "left" in named else yes
        if "interval" in named:
            _refuse_intervals(request, name)
    if values:
        chosen = {word(value) for value in values}
        if absent := chosen - words:
            raise DataError(
                f"Column {name!r} never holds {absent.pop()!r}. Its values are: "
                f"{', '.join(sorted(given))}."
            )
        others = words - chosen if blank_is_other else given - chosen or words - chosen
        left = {text: LEFT for text in others if _outright(text) == LEFT}
        return dict.fromkeys(chosen, yes) | dict.fromkeys(others, no) | left
    meaning = _in_a_log if request.options["repairs"] else _outright
    meanings = {text: meaning(text) for text in given}
    # Under "failed", a lone F may as well be false.
    if given == words == {"f"} and vocabulary.role_of(name) in ("event", "censored"):
        return {}
    if stated := _stated(request, status, given):
        meanings = stated
    elif is_yes_or_no(given) or (len(given) == 1 and given <= vocabulary.TICKS):
        meanings = {x: yes if is_yes(x) else no for x in given}
    elif (name, sense) == ("cnsr", "censored") and all(map(str.isdigit, given)):
        meanings = {x: no if x == "0" else yes for x in given}  # CDISC numbers its reasons.
    elif sense == "event":
        meanings |= {x: int(EVENT_WORDS[x]) for x in given if x in EVENT_WORDS}
    known = {text: kind for text, kind in meanings.items() if kind is not None}
    if len(known) < len(given):
        return {}
    if not stated:
        _check_remarks(request, name, known)
    if "" in words and len(known) == 1:
        [(mark, kind)] = known.items()
        if not (mark.isdigit() or mark in vocabulary.NO_WORDS or kind in (LEFT, INTERVAL)):
            known[""] = FAILED if kind == CENSORED else CENSORED
            read_as = _names_of_kinds(request)[known[""]]
            request.warn(f"The empty cells of column {name!r} were read as {read_as}.")
    return known


def read_status(
    request: Request, status: Status, time: str | None = None, intervals: bool = False
) -> pd.Series:
    """Each row's kind. ``time`` names the times; ``intervals`` is whether rows have two ends."""
    name, cells = status.name, request.table.cells[status.name]
    codes, distinct = pd.factorize(cells)
    spelled = [word(cell) for cell in distinct]
    if (broken := np.array([bool(ERROR.fullmatch(x.upper())) for x in spelled])[codes]).any():
        where = name_rows(cells.index[broken], cells[broken].tolist())
        raise DataError(f"Column {name!r} has a spreadsheet's error in {where}. Correct it.")
    words = set(spelled)
    if len(words) == 1 or status.values:  # The rows that were left out show the other codes.
        words |= set(map(word, request.table.left_out(name))) - {""}
    meanings = _meanings(request, status, words)
    meanings = {text: kind for text, kind in meanings.items() if text in spelled}
    if not meanings and any(spelled):
        _ask_for_values(request, name, time, spelled, codes)
    if INTERVAL in meanings.values() and not intervals:
        _refuse_intervals(request, name)
    kinds = np.array([meanings.get(text, -1) for text in spelled])[codes]
    if (missing := kinds < 0).any():
        problem = f"Column {name!r} is missing in {name_rows(cells.index[missing])}."
        if len(meanings) != 1:
            raise DataError(f"{problem} Fill the values in, or remove those rows.")
        [(mark, kind)] = meanings.items()
        named = [("event" if kind == FAILED else "censored", f"{name}={mark}")]
        request.ask(problem, {"if empty means the opposite": named})
    shown = dict(zip(spelled, (cell.strip() or "empty" for cell in distinct), strict=True))
    parts = (
        f"{', '.join(found[:MOST_VALUES])} = {meaning}"
        for kind, meaning in _names_of_kinds(request).items()
        if (found := sorted(shown[text] for text in meanings if meanings[text] == kind))
    )
    request.note(name, f"status ({'; '.join(parts)})")
    return pd.Series(kinds, cells.index, name=name)


def by_lateness(table: Table, name: str, time: str | None) -> list[str]:
    """A column's values, in the order of their rows' times. Censored ones tend to come last."""
    codes, distinct = pd.factorize(table.cells[name])
    values = np.array([word(cell) for cell in distinct])[codes]
    times = (
        pd.to_numeric(table.frame[time], errors="coerce")
        if time
        else pd.Series(0, range(len(codes)))
    )
    return [x for x in times.rank().groupby(values).mean().sort_values(kind="stable").index if x]


def ways_to_read(table: Table, name: str, time: str | None) -> Choices:
    """The readings to offer for a status whose values do not all say what they mean."""
    values, role = by_lateness(table, name, time), vocabulary.role_of(name)
    values += sorted({*map(word, table.left_out(name))} - {*values, ""}) if len(values) == 1 else []
    failed = [x for x in values if _in_a_log(x) == FAILED or x == "d"]
    running = [x for x in values if _in_a_log(x) == CENSORED]
    if not running and role != "censored" and (len(values) > 2 or values[-1:] == ["0"]):
        running = [x for x in values if x in vocabulary.NO_CAUSE_WORDS and {*values} != {"0", "1"}]
    if not running and vocabulary.names_causes(name) and table.written(name).isna().any():
        running = [""]
    choices: Choices = {}
    if running or (len(values) > 2 and role != "censored" and not failed):
        for marks in [",".join(sorted(running))] if running else values[::-1][:_MOST_SUGGESTED]:
            marked: Option = ("censored", f"{name}={marks}")
            choices[f"if only {marks or 'an empty cell'} is censored"] = [marked]
        if running and sum(x not in running + failed for x in values) > 1:
            choices["to keep the others as competing causes"] = [("cause", name), marked]
    else:
        values.sort(key=lambda x: role == "censored" and x != "0")
        for marks in [",".join(sorted(failed))] if failed else values[:_MOST_SUGGESTED]:
            choices[f"if {marks} marks a failure"] = [("event", f"{name}={marks}")]
    if all(map(str.isdigit, values)) and role in ("event", "censored"):
        choices["if it counts units"] = [("failures" if role == "event" else "suspensions", name)]
    return choices


def _ask_for_values(
    request: Request, name: str, time: str | None, spelled: list[str], codes: np.ndarray
) -> NoReturn:
    cells, values = request.table.cells[name], sorted(set(spelled) - {""})
    odd = np.array([bool(x) and _outright(x) is None and not is_yes_or_no({x}) for x in spelled])
    where = (
        name_rows(cells.index[odd[codes]], cells[odd[codes]].tolist())
        if odd.any() and not all(map(str.isdigit, values))
        else ""
    )
    request.ask(
        f"Column {name!r} holds {', '.join(values[:MOST_VALUES])}, which does not show what is a "
        f"failure{where and f'; see {where}'}. Name the values, with commas between.",
        ways_to_read(request.table, name, time) | {"if it is no status": [("ignore", name)]},
    )
