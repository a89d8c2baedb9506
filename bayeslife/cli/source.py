"""The observations that a data set's name, or a file and the column options, stand for."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bayeslife.cli.output import tell
from bayeslife.data import datasets
from bayeslife.data.conversion import as_observations, labels_in
from bayeslife.data.observations import Observations, Reading
from bayeslife.errors import DataError, unknown
from bayeslife.families import catalogue
from bayeslife.families.family import Family
from bayeslife.files.content import STANDARD_INPUT
from bayeslife.files.lifetimes import interpret, open_table
from bayeslife.files.numbers import column_name
from bayeslife.files.table import Table, listed
from bayeslife.formulas.algebra import Expansion
from bayeslife.formulas.functions import CATEGORICAL
from bayeslife.formulas.syntax import Call, Name, parse, walk
from bayeslife.likelihood.missing import complete_cases
from bayeslife.schemes.registry import scheme_of


class Source(NamedTuple):
    data: Observations
    reading: Reading
    formula: dict[str, str]
    covariates: pd.DataFrame | None

    def family(self, name: str) -> Family:
        """The family that ``--family`` means for these data."""
        return scheme_of(self.data).family_like(catalogue.family(name))

    def describe(self) -> str:
        return f"{self.reading.file}: {self.data.describe()}"


def _table(name: str, options: dict[str, Any]) -> Table:
    if name in datasets.names() and not Path(name).is_file():
        with datasets.as_path(name) as path:
            table = open_table(path, options)
        table.bundled = True
        return table
    if name != STANDARD_INPUT and not Path(name).exists():
        raise DataError(f"There is no file {name!r}. {unknown('data set', name, datasets.names())}")
    return open_table(name, options)


def open_source(name: str, options: dict[str, Any]) -> Source:
    table = _table(name, options)
    formula: dict[str, str] = {}
    for target, terms in (_formula(text, table) for text in options["formula"] or []):
        formula[target] = f"{formula[target]} + {terms}" if target in formula else terms
    nodes = [node for terms in formula.values() for node in walk(parse(terms))]
    calls = [node for node in nodes if isinstance(node, Call) and node.function in CATEGORICAL]
    clusters = [table.column(x) for x in listed(options.get("cluster"))]
    variables = [node.name for node in nodes if isinstance(node, Name)]
    groups = (term for text in formula.values() for term in Expansion(text, parse(text)).groups)
    named = {
        "covariates": list(dict.fromkeys(variables + clusters)),
        "groups": [*clusters, *(x for term in groups for x in term.columns if table.find(x))],
        "levels": [x.name for call in calls for x in call.arguments[:1] if isinstance(x, Name)],
    }
    try:
        data = interpret(name, options | named, table, command_line=True)
    finally:
        for notice in dict.fromkeys(table.notices):
            tell(f"Warning: {notice}")
    assert data.reading is not None
    if list(data.reading.columns.values()) != ["time"]:
        used = (f"{n!r} as {how}" for n, how in data.reading.columns.items() if how != "not used")
        tell(f"Reading column {', '.join(used)}.")
    reading, missing = data.reading, options["missing"] or "raise"
    cases = complete_cases(
        data, formula, data.covariates, missing, next(iter(clusters), None), option="--missing drop"
    )
    data = as_observations(cases.data)
    for name in clusters:
        data = data.in_clusters(labels_in(data, name, "cluster", None))
    return Source(data, reading, formula, data.covariates if formula else None)


def _formula(text: str, table: Table) -> tuple[str, str]:
    """A target and its formula, from ``"age + sex"`` or ``"hazard ~ age"``, in any letter case."""
    target, terms = re.fullmatch(r"(?:\s*(\w*)\s*~)?(.*)", text, re.DOTALL).groups()  # type: ignore[union-attr]

    def respell(word: re.Match) -> str:
        name = column_name(word[0].strip("`"))
        return word[0] if name not in table.cells else f"`{name}`" if word[0][0] == "`" else name

    return target or "time", re.sub(
        r"""'[^']*'|"[^"]*"|`[^`]*`|\b[^\W\d][\w.]*\b(?!\s*\()""", respell, terms.strip()
    )
