"""Histories through several states, as the lifetimes of each transition."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from bayeslife.data.columns import Column, read_events
from bayeslife.data.covariates import plain_values
from bayeslife.data.identities import comes_before, name_units
from bayeslife.data.lifetimes import Lifetimes
from bayeslife.data.tables import TableLike, as_frame
from bayeslife.errors import DataError, unknown, warn_outside

Clock = Literal["forward", "reset"]
_NOT_AT_RISK = (
    "Some stays in {!r} have no row for the move to {!r}, as for {}. They are taken as not at risk "
    "of it. If they were, add those rows with event 0."
)


def check_clock(clock: str) -> None:
    if clock not in ("forward", "reset"):
        raise ValueError(unknown("clock", clock, ["forward", "reset"]))


def transitions(
    table: TableLike,
    clock: Clock = "forward",
    *,
    id: str = "id",
    source: str = "from",
    target: str = "to",
    start: str = "Tstart",
    stop: str = "Tstop",
    event: str = "status",
    states: Mapping[Any, Any] | None = None,
) -> dict[tuple[Any, Any], Lifetimes]:
    """The data of each transition, from rows in the long format of R's mstate.

    Parameters
    ----------
    table
        For each stay in a state, a row for each transition that could have ended it. Or one row
        for each stay, whose ``target`` may be missing if it was censored.
    clock
        As in `multistate`. On the reset clock, a unit enters its first state at its first start.
    id, source, target, start, stop, event
        The columns: the unit, the state it was in, the state it could go to, when the stay began
        and ended, and whether it made that transition.
    states
        Names for the states, by their codes in the table.

    Returns
    -------
    dict
        `Lifetimes` for each pair of states, with the table's rows as their ``covariates``.

    Examples
    --------
    >>> import bayeslife as bl
    >>> rows = {"id": [1, 1, 2], "from": ["new", "worn", "new"], "to": ["worn", "failed", None]}
    >>> rows |= {"Tstart": [0, 4, 0], "Tstop": [4, 7, 9], "status": [1, 1, 0]}
    >>> bl.transitions(rows)["new", "worn"]
    <Lifetimes: 2 units: 1 exact, 1 right-censored>
    """
    check_clock(clock)
    table = as_frame(table)
    columns = {"id": id, "source": source, "target": target, "start": start, "stop": stop}
    for role, name in (columns | {"event": event}).items():
        if name not in table:
            raise DataError(f"{unknown('column', name, map(str, table))} Name it as {role}=.")
    rows = _read(table, columns, event, states)
    stays = _stays(rows)
    by_stay, found = len(stays) == len(rows), {}
    moves = rows.loc[rows["event"] if by_stay else slice(None), ["source", "target"]]
    if moves.empty or moves["target"].isna().any():
        raise DataError(
            f"There must be some transitions, and column {target!r} must name the state of each."
        )
    for state in set(rows["source"]) - set(moves["source"]):
        warn_outside(f"No unit was seen to leave {state!r}, so its rows are in no transition.")
    # The state in which most units start comes first, whatever the order of the rows.
    starting = stays.drop_duplicates("id")["source"].value_counts()
    distinct = moves.drop_duplicates().itertuples(index=False, name=None)
    for a, b in sorted(distinct, key=lambda x: (-starting.get(x[0], 0), *map(str, x))):
        own = rows[(rows["source"] == a) & (by_stay | (rows["target"] == b))]
        if len(lacking := stays[stays["source"] == a].drop(own["stay"])):
            warn_outside(_NOT_AT_RISK.format(a, b, name_units(lacking["id"].to_numpy())))
        found[a, b] = _lifetimes(own, own["target"] == b, stays.loc[own["stay"]], clock, table)
    return found


def _read(
    table: pd.DataFrame, columns: Mapping[str, str], event: str, states: Mapping[Any, Any] | None
) -> pd.DataFrame:
    """The rows under the names of their roles, each with the number of its stay."""
    start, stop = (Column.read(table[columns[x]], x).amounts() for x in ("start", "stop"))
    stop.refuse(stop.values < start.values, f"is before {start.name!r}", "Check the columns.")
    rows = pd.DataFrame({"start": start.values, "stop": stop.values})
    rows["event"] = read_events(table[event], "event", stop)
    for role in ("id", "source", "target"):
        labels = table[columns[role]].reset_index(drop=True)
        missing = labels.isna().to_numpy() & (rows["event"].to_numpy() | (role != "target"))
        stop.refuse(missing, f"has no {columns[role]!r} beside it", "Fill that in.")
        rows[role] = pd.Series(plain_values(labels.dropna()), labels.dropna().index).astype(object)
        if states is not None and role != "id":
            rows[role] = rows[role].map(lambda code: states.get(code, code)).astype(object)
    same = (rows["event"] & (rows["source"] == rows["target"])).to_numpy()
    stop.refuse(
        same, "has a move from a state to itself", "For such events, use Lifetimes.repairs."
    )
    rows["stay"] = rows.groupby(["id", "start", "stop", "source"]).ngroup()
    if (twice := rows.duplicated(["stay", "target"])).any():
        raise DataError(f"Some rows of {name_units(rows['id'][twice].to_numpy())} are repeated.")
    return rows


def _stays(rows: pd.DataFrame) -> pd.DataFrame:
    """The stays in order, each with its ``visit`` to its state and the time it ``entered``.

    A stay continues the last one's visit if it was only cut, as when a covariate changes.
    """
    by_stay = rows.assign(target=rows["target"].where(rows["event"])).groupby("stay")
    stays = by_stay.first().assign(event=by_stay["event"].sum())
    before = stays.groupby("id").shift()
    ids, later = stays["id"].to_numpy(), before["stop"].notna()
    overlapping = comes_before(stays["start"].to_numpy(), before["stop"].to_numpy())
    adjoining = later & ~comes_before(before["stop"].to_numpy(), stays["start"].to_numpy())
    arrived = before["target"].where(before["event"] > 0, before["source"])
    # Stays of no length at one time have no order to be checked.
    ordered = adjoining & (stays["start"] < stays["stop"]) & (before["start"] < before["stop"])
    elsewhere = ordered & (arrived != stays["source"])
    problems = {
        "make two transitions at once": stays["event"] > 1,
        "overlap in time": overlapping,
        "start in another state than the previous stay led to": elsewhere,
    }
    for problem, bad in problems.items():
        if bad.any():
            raise DataError(f"The rows of {name_units(ids[np.asarray(bad)])} {problem}.")
    stays["visit"] = (~((before["event"] == 0) & (before["source"] == stays["source"]))).cumsum()
    return stays.assign(entered=stays.groupby("visit")["start"].transform("first"))


def _lifetimes(
    rows: pd.DataFrame, aimed: pd.Series, stays: pd.DataFrame, clock: Clock, table: pd.DataFrame
) -> Lifetimes:
    own = table.iloc[rows.index]
    origin = stays["entered"].to_numpy() * (clock == "reset")
    entry, visits = rows["start"].to_numpy() - origin, stays["visit"]
    if (at_once := (rows["event"] & aimed & (rows["stop"] == origin)).to_numpy()).any():
        raise DataError(
            f"A stay of {name_units(rows['id'][at_once].to_numpy())} ends in a transition at time "
            "0 of its clock, where no lifetime can end. Move the entry into that state a little "
            "earlier, or the exit a little later, such as by half a day."
        )
    data = Lifetimes(
        pd.Series(rows["stop"].to_numpy() - origin, own.index),
        (rows["event"] & aimed).to_numpy(),
        entry=entry if entry.any() else None,
        id=visits.to_numpy() if visits.duplicated().any() else None,
    )
    data.covariates = own
    return data
