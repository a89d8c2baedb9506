"""A log of repairs: a row for each repair, and one for the end of each unit's watch."""

from __future__ import annotations

import warnings

import pandas as pd

from bayeslife.data.columns import name_rows
from bayeslife.data.identities import name_units
from bayeslife.data.lifetimes import Lifetimes
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.files.request import Request
from bayeslife.files.status import CENSORED, FAILED, LEFT


def _in_order(ids: pd.Series, time: pd.Series, event: pd.Series) -> pd.DataFrame:
    """The rows by age, with an end of watch after any repair at the same age."""
    rows = pd.DataFrame({"id": ids, "time": time, "failed": event == FAILED})
    return rows.sort_values(["time", "failed"], ascending=[True, False])


def refuse_recurrences(request: Request, ids: pd.Series, time: pd.Series, event: pd.Series) -> None:
    """Stop at lifetimes that go on after a failure, since they may be a log of repairs."""
    rows = _in_order(ids, time, event).dropna()
    if (again := rows["failed"] & rows["id"].duplicated(keep="last")).any():
        request.ask(
            f"There are rows after the failure of {name_units(rows['id'][again].to_numpy())}. If "
            f"they are separate lives, such as a patient's two eyes, leave out {request.flag('id')}"
            f" and fit with that column as {request.flag('cluster')}.",
            {"if the times are each unit's ages at its repairs": [("repairs", True)]},
        )


def read_repairs(
    request: Request,
    ids: pd.Series,
    time: pd.Series,
    event: pd.Series,
    entry: pd.Series | None = None,
    last_seen: pd.Series | None = None,
) -> tuple[Observations, pd.Index]:
    """The log, and each row's line. A unit with no end of watch gets one at ``last_seen``."""
    if (left := event == LEFT).any():
        raise DataError(
            f"A repair cannot be left-censored, as it is in {name_rows(left.index[left])}. Give "
            "the age at each repair."
        )
    lines = time.index
    if last_seen is not None:
        last = _in_order(ids, time, event).drop_duplicates("id", keep="last")
        if len(ends := last.index[last["failed"] & last_seen[last.index].notna()].sort_values()):
            request.warn(
                f"The log has no end of watch for {name_units(ids[ends].to_numpy())}, so each is "
                "taken as watched until the as-of date. A unit with no repair needs a row too."
            )
        lines = lines.append(ends)
        time = pd.concat([time, last_seen[ends]]).rename(time.name)
        event = pd.concat([event, pd.Series(CENSORED, ends)])
    # A warning about the log belongs in the record of the reading, and so in every result.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = Lifetimes.repairs(
            ids[lines], time, event, entry=None if entry is None else entry[lines]
        )
    for warning in caught:
        request.warn(str(warning.message))
    return data, lines
