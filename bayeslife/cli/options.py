"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def _column(text: str) -> Any:
    return Option(help=text, metavar="COLUMN", rich_help_panel="Columns, by name or number")


def _file(text: str) -> Any:
    return Option(help=text, rich_help_panel="What a file leaves ambiguous")


Data = Annotated[str, Argument(help="A CSV, TSV, text or xlsx file, or a bundled data set's name.")]
Time = Annotated[list[str] | None, _column("Times; give it twice for pairs.")]
Event = Annotated[
    list[str] | None, _column("1 or yes for a failure, 0 or no if censored; twice for pairs.")
]
Entry = Annotated[str | None, _column("Times of delayed entry.")]
Lower = Annotated[str | None, _column("Lower ends of intervals.")]
Upper = Annotated[str | None, _column("Upper ends of intervals.")]
Removed = Annotated[str | None, _column("Withdrawals at each failure of a progressive test.")]
Count = Annotated[str | None, _column("How many units each row stands for.")]
Formula = Annotated[
    list[str] | None, Option(help="Covariates: 'age + sex' (on time), or 'hazard ~ age'.")
]
Resolution = Annotated[float | None, Option(help="The width to which pairs' times were rounded.")]
Fixed = Annotated[
    list[str] | None, Option(help="Hold a parameter, as in alpha3=0.", metavar="NAME=VALUE")
]
Decimal = Annotated[str | None, _file("The decimal mark: '.' or ','.")]
Encoding = Annotated[str | None, _file("The text encoding, such as cp1256.")]
Sheet = Annotated[str | None, _file("The worksheet's name.")]
Seed = Annotated[int | None, Option(help="Makes a run repeatable.", min=0)]
Level = Annotated[float, Option(help="The probability of intervals.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of tables.")]
Report = Annotated[Path | None, Option(help="Write a self-contained HTML page.")]
Save = Annotated[
    Path | None, Option(help="Save the posterior, or without one the fit, for predict.")
]
