"""Families from the text of ``--family``, which may compose them as their names are printed."""

from __future__ import annotations

import re
from typing import Any

from bayeslife.data.causes import named_in
from bayeslife.data.observations import Observations
from bayeslife.errors import unknown
from bayeslife.families import catalogue, composition
from bayeslife.families.family import Family
from bayeslife.selection.candidates import by_cause

_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_FUNCTIONS = (
    "shifted",
    "mixture",
    "competing",
    "cured",
    "exponentiated",
    "compound",
    "common_shock",
    "coupled",
)


def _arguments(text: str) -> list[str]:
    """Split at commas, except those within brackets and those that go on with a name's options."""
    parts: list[str] = []
    for piece in text.split(","):
        last = parts[-1] if parts else ""
        is_option = re.fullmatch(
            r"\s*[-+.\d][-+.\de]*\s*|\s*(k|knots|scale|cuts|region|max_shape)=.*", piece
        )
        if last.count("(") > last.count(")") or (":" in last and last[-1] != ")" and is_option):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece.strip())
    return parts


def _parsed(text: str) -> Family:
    if not (call := _CALL.fullmatch(text)):
        return catalogue.family(text)
    name, arguments = call[1], _arguments(call[2])
    if name not in _FUNCTIONS:
        raise ValueError(unknown("composition", name, _FUNCTIONS))
    titled = [re.fullmatch(r"([^=:(]+)=(.*)", argument) for argument in arguments]
    given: list[Any]
    if name == "competing" and all(titled):
        given = [{each[1].strip(): _parsed(each[2]) for each in titled if each}]
    elif name == "mixture":
        given = [*map(_parsed, arguments)]
    elif name == "coupled":
        given = [*map(_parsed, arguments[:2]), *arguments[2:]]
    else:
        first, *rest = arguments
        given = [_parsed(first), *([rest] if name == "competing" and rest else rest)]
    try:
        return getattr(composition, name)(*given)
    except TypeError:
        raise ValueError(f"{name} does not take the arguments ({call[2]}).") from None


def family_for(text: str, data: Observations) -> Family:
    """If the data have causes and the family has none, it is that of each cause."""
    family = _parsed(text)
    if data.cause is None or family.cause_names:
        return family
    return by_cause(family, named_in(data.cause))
