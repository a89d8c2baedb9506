"""The options that several commands share."""

from collections.abc import Callable, Mapping, Sequence
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bayeslife.errors import DataError
from bayeslife.results.quantities.options import Option as QuantityOption
from bayeslife.results.quantities.registry import all_options

_COLUMNS = "Columns, by name or number"


def _column(text: str) -> Any:
    return Option(help=text, metavar="COLUMN", rich_help_panel=_COLUMNS)


def _file(text: str) -> Any:
    return Option(help=text, rich_help_panel="What a file leaves ambiguous")


Data = Annotated[
    str, Argument(help="A text or xlsx file, - for standard input, or a data set's name.")
]
Command = Callable[..., None]
Many = list[str] | None
One = str | None
READING: dict[str, object] = {
    "time": Annotated[Many, _column("Times; give it twice for pairs.")],
    "event": Annotated[Many, _column("1 or yes for a failure; or COLUMN=VALUE. Twice for pairs.")],
    "censored": Annotated[Many, _column("1 or yes if censored; or COLUMN=VALUE.")],
    "count": Annotated[Many, _column("How many units each row stands for.")],
    "weight": Annotated[One, _column("Sampling weights.")],
    "entry": Annotated[Many, _column("Times of delayed entry. Twice for pairs.")],
    "id": Annotated[One, _column("The unit that each row is a stretch of.")],
    "repairs": Annotated[
        bool | None,
        Option(
            "--repairs",
            help="The rows are a log: each is a repair, or the end of an --id's watch.",
            rich_help_panel=_COLUMNS,
        ),
    ],
    "limit": Annotated[One, _column("Times by which units had to fail to be seen.")],
    "background": Annotated[One, _column("The known hazard of other causes, at each time.")],
    "deaths": Annotated[One, _column("Numbers of deaths, at the ages in --time.")],
    "exposure": Annotated[One, _column("The time lived at those ages.")],
    "width": Annotated[One, _column("The length of each band of ages; or one number.")],
    "lower": Annotated[One, _column("Lower ends of intervals.")],
    "upper": Annotated[One, _column("Upper ends of intervals.")],
    "removed": Annotated[One, _column("Withdrawals at each failure of a progressive test.")],
    "cause": Annotated[One, _column("Causes of failure, which then compete.")],
    "failures": Annotated[One, _column("Failure times; or with --time, numbers that failed.")],
    "suspensions": Annotated[One, _column("Censored times; or with --time, numbers censored.")],
    "start": Annotated[One, _column("Dates on which units began.")],
    "end": Annotated[One, _column("Dates on which they failed; empty if still running.")],
    "text": Annotated[Many, _column("A covariate whose values, even NA, are levels.")],
    "ignore": Annotated[Many, _column("A column that is not what it looks like.")],
    "as_of": Annotated[One, _file("When running units were last seen: a date, or a column.")],
    "unit": Annotated[One, _file("What to convert dates and durations to: seconds to years.")],
    "date_order": Annotated[One, _file("dmy, mdy or ymd.")],
    "where": Annotated[Many, _file("The rows to keep: COLUMN=VALUE, or COLUMN!=VALUE.")],
    "skip": Annotated[list[int] | None, _file("The number of a line that is not data.")],
    "decimal": Annotated[One, _file("The decimal mark: '.' or ','.")],
    "encoding": Annotated[One, _file("The text encoding, such as cp1256.")],
    "sheet": Annotated[One, _file("The worksheet's name.")],
    "resolution": Annotated[float | None, _file("The width to which pairs' times were rounded.")],
}


def _taking(shared: Mapping[str, object]) -> Callable[[Command], Command]:
    """Give a command more options, in the place of its ``**`` parameter."""

    def extended(command: Command) -> Command:
        own = [x for x in signature(command).parameters.values() if x.kind != x.VAR_KEYWORD]
        more = (
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in shared.items()
        )
        vars(command)["__signature__"] = Signature([*own, *more])
        command.__annotations__ |= shared
        return command

    return extended


def flag_of(name: str) -> str:
    """What the command line calls an argument of `predict`."""
    option = all_options().get(name)
    return (option and option.flag) or name


def _parameter_of(name: str) -> str:
    return flag_of(name).replace("-", "_")


def number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{option} needs a number; got {text!r}.") from None


def parsed(option: QuantityOption, texts: Sequence[str]) -> object:
    """The value of a quantity's option: a list if it may be repeated, and otherwise the last."""
    values = []
    for text in texts:
        try:
            values.append(option.parse(text))
        except DataError:  # A file that it names could not be read.
            raise
        except ValueError:
            kind = "whole number" if option.parse is int else "number"
            raise ValueError(f"--{flag_of(option.name)} needs a {kind}; got {text!r}.") from None
    return values if option.many else values[-1]


def quantity_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The quantities' options that were given, as `predict` takes them."""
    return {
        name: parsed(option, texts if option.many else [texts])
        for name, option in all_options().items()
        if (texts := options.get(_parameter_of(name)))
    }


_Missing = Annotated[
    One, Option(help="raise, the default, stops at a missing covariate; drop leaves its row out.")
]
reads_data = _taking({"missing": _Missing, **READING})
takes_quantity_options = _taking(
    {
        _parameter_of(name): Annotated[
            Many if x.many else One,
            Option(help="Repeatable. " * x.many + x.help, rich_help_panel="For some quantities"),
        ]
        for name, x in all_options().items()
    }
)


Formula = Annotated[Many, Option(help="Covariates: 'age + sex' (on time), or 'hazard ~ age'.")]
Cluster = Annotated[One, Option(help="A column of clusters, for robust errors.", metavar="COLUMN")]
Fixed = Annotated[Many, Option(help="Hold a parameter, as in alpha3=0.", metavar="NAME=VALUE")]
Seed = Annotated[int | None, Option(help="Makes a run repeatable.", min=0)]
Level = Annotated[float, Option(help="The probability of intervals.")]
At = Annotated[Many, Option(help="Repeatable: a time for the report's reliability or repairs.")]
Unit = Annotated[
    Many, Option(help="Repeatable: a unit for the report, as in celsius=10.", metavar="NAME=VALUE")
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of tables.")]
Report = Annotated[Path | None, Option(help="Write a self-contained HTML page.")]
Save = Annotated[
    Path | None, Option(help="Save the posterior, or without one the fit, for predict.")
]

FamilyName = Annotated[
    str | None,
    Option(help="See `bayeslife families`; or as 'shifted(weibull)'. By default, the best by AIC."),
]

Quantities = Annotated[
    Many, Option(help="Repeatable: for the report, as hazard or annuity:at=65:interest=0.03.")
]
