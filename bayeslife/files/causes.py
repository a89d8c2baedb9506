"""A column of causes, which may be the status too."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayeslife.data.causes import MASKED, named_in, read_causes
from bayeslife.data.columns import Column
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.files import clock, vocabulary
from bayeslife.files.request import Request
from bayeslife.files.roles import Roles
from bayeslife.files.status import Status, mentions_censoring, word


def add_status(request: Request, roles: Roles) -> None:
    """Take words such as "suspended" among the causes as the status, if there is no other."""
    [name] = roles["cause"]
    roles.statuses = [
        status._replace(blank_is_other=status.name == name and status.sense == "censored")
        for status in roles.statuses
    ]
    if roles.statuses or roles["removed"]:
        return
    words = set(map(word, request.table.cells[name].unique()))
    ends = vocabulary.END_OF_WATCH_WORDS if request.options["repairs"] else ()
    running = tuple(sorted(text for text in words if mentions_censoring({text}) or text in ends))
    if running:
        for doubt in sorted(words & vocabulary.NO_CAUSE_WORDS - {"", *running}):
            choices = {"if so": (*running, doubt), "if it is a cause": running}
            request.ask(
                f"In column {name!r}, {doubt} may mark a unit that has not failed.",
                {case: [("censored", f"{name}={','.join(x)}")] for case, x in choices.items()},
            )
        roles.statuses.append(Status(name, "censored", running, blank_is_other=True))
    elif roles["upper"] or roles["end"] or clock.has_marks(request.table.cells[roles["time"][0]]):
        return
    elif doubtful := sorted(words & vocabulary.NO_CAUSE_WORDS):
        failed = ",".join(sorted(words))
        request.ask(
            f"In column {name!r}, {doubtful[0] or 'an empty cell'} may mark a unit that has not "
            "failed.",
            {
                "if so": [("censored", f"{name}={doubtful[0]}")],
                "if every unit failed": [("event", f"{name}={failed}")],
            },
        )


def with_causes(request: Request, name: str, data: Observations, rows: pd.Index) -> Observations:
    cells = request.table.cells[name].loc[rows]
    masked = {x for x in cells[data.event].unique() if word(x) in vocabulary.MASKED_WORDS}
    if masked:
        shown = ", ".join(sorted(cell.strip() or "empty" for cell in masked))
        request.note(name, f"{shown} = masked")
    labels = np.where(cells.isin(masked), MASKED, cells.to_numpy(object))
    causes = read_causes(labels, Column(name, data.time, rows), data.event)
    spellings: dict[str, str] = {}
    for cause in [] if causes is None else named_in(causes):
        if (other := spellings.setdefault(word(cause), cause)) != cause:
            raise DataError(
                f"Column {name!r} has both {other!r} and {cause!r}. Spell one cause in one way, "
                "and two in clearly different ones."
            )
    return data.with_causes(causes)
