"""How one family lies within another."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from math import nan
from typing import NamedTuple


class Link(NamedTuple):
    """The smaller family's parameter behind one of the larger's."""

    name: str
    convert: Callable[..., float] | None = None
    """From the smaller family's value to the larger's, unless they are equal."""
    others: tuple[str, ...] = ()
    """More of the smaller family's parameters, which ``convert`` takes next."""

    def value(self, small: Mapping[str, float]) -> float:
        """NaN if a value that it needs is not among these."""
        own = (small.get(name, nan) for name in (self.name, *self.others))
        return float((self.convert or float)(*own))

    def renamed(self, rename: Callable[[str], str]) -> Link:
        return Link(rename(self.name), self.convert, tuple(map(rename, self.others)))

    def divided(self, parts: int) -> Link:
        """For a parameter that the smaller family has so many times over."""
        convert = self.convert or float
        return self._replace(convert=lambda value, *others: convert(value / parts, *others))


class Embedding(NamedTuple):
    """The larger family's parameters are pinned at values or linked; any others do not matter."""

    pins: dict[str, float]
    links: dict[str, Link]

    @classmethod
    def keeping(cls, names: Iterable[str], **pins: float) -> Embedding:
        """These parameters are the same in both families."""
        return cls(pins, {name: Link(name) for name in names})

    def pinning(self, name: str, value: float) -> Embedding:
        return Embedding(self.pins | {name: value}, self.links)

    def linking(self, links: dict[str, Link]) -> Embedding:
        return Embedding(self.pins, self.links | links)
