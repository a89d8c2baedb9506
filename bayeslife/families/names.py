"""The syntax of a composed family's name, such as "cured(weibull)". It is never run as code."""

from __future__ import annotations

import re
from itertools import accumulate

from bayeslife.limits import check_size

_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_NUMBER = re.compile(r"\s*[-+.\d][-+.\de]*\s*")
_TITLED = re.compile(r"([^=]+)=(\s*[a-z_]+\s*\(.*|\s*[a-z][\w-]*\s*(?::.*)?)", re.DOTALL)
_OPTION = re.compile(
    r"\s*(k|knots|cuts|region|max_shape)=\s*[-+.\d].*|\s*scale=\s*(hazard|odds|normal)\s*"
)


def split_call(text: str) -> tuple[str, list[str]] | None:
    """A block's name and its arguments, if the text is written as a call."""
    if not (call := _CALL.fullmatch(text)):
        return None
    check_size("nested families", max(accumulate((x == "(") - (x == ")") for x in text)))
    parts: list[str] = []
    depth = 0
    for piece in call[2].split(","):
        # A comma also stands between a name's options, as in "spline:k=2,scale=odds".
        has_options = bool(parts and re.search(r":\s*\w+=[^)]*$", parts[-1]))
        if depth > 0 or (has_options and (_NUMBER.fullmatch(piece) or _OPTION.fullmatch(piece))):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
        depth += piece.count("(") - piece.count(")")
    return call[1], [part.strip() for part in parts]


def split_titles(arguments: list[str]) -> dict[str, str] | None:
    """Each family by its title, if all arguments are like "wear=weibull"."""
    titled, waiting = {}, ""
    for argument in arguments:
        match = _TITLED.fullmatch(waiting + argument)
        waiting = "" if match else f"{waiting}{argument}, "  # A title may hold a comma.
        if match and match[1].strip() in titled:
            raise ValueError(f"The cause {match[1].strip()!r} is given twice.")
        if match:
            titled[match[1].strip()] = match[2]
    return None if waiting else titled
