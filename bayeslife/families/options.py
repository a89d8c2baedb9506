"""The settings that a name in the catalogue may carry, as in "name:option=value"."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.errors import as_floats

OptionValue: TypeAlias = ArrayLike | None
Setting: TypeAlias = float | str | tuple[float, ...]


class Option(NamedTuple):
    name: str
    example: float | None = None
    """A valid value, if the option cannot be left out."""
    kind: Literal["number", "numbers", "word"] = "number"

    def read(self, value: ArrayLike, family: str) -> Setting:
        if self.kind == "word":
            return str(value).strip()
        many = self.kind == "numbers"
        try:
            numbers = as_floats(value.split(",") if isinstance(value, str) else value, self.name)
            if numbers.ndim > 1 or (numbers.size != 1 and not many):
                raise ValueError
        except (TypeError, ValueError):
            wanted, example = ("numbers", "1,2,4") if many else ("a number", "10")
            raise ValueError(
                f"Option {self.name!r} of {family} must be {wanted}, as in "
                f"'{family}:{self.name}={example}'."
            ) from None
        plain = tuple(int(x) if x.is_integer() else x for x in np.ravel(numbers).tolist())
        return plain if many else plain[0]


def split_options(
    text: str, options: Mapping[str, OptionValue]
) -> tuple[str, dict[str, ArrayLike]]:
    """The bare name, and the options written after it together with those given."""
    name, _, written = text.strip().partition(":")
    found: dict[str, str] = {}
    for item in filter(None, written.split(",")):
        option, sign, value = item.partition("=")
        if found and not sign:  # The next of a list of numbers.
            found[next(reversed(found))] += f",{item}"
        else:
            found[option.strip()] = value
    return name, {**found, **{n: value for n, value in options.items() if value is not None}}


def spell_options(name: str, settings: Mapping[str, Setting]) -> str:
    """The inverse of `split_options`."""
    spelled = ",".join(
        f"{option}={','.join(map(str, value)) if isinstance(value, tuple) else value}"
        for option, value in sorted(settings.items())
    )
    return f"{name}:{spelled}" if settings else name
