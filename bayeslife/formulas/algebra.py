"""Wilkinson and Rogers' algebra of terms: from ``a * b + (1 | g)`` to the products it means."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations, product
from typing import NamedTuple, NoReturn

from bayeslife.formulas.functions import MOST_TERMS
from bayeslife.formulas.syntax import Call, Literal, Name, Node, Operator, spell

Term = tuple[Node, ...]
"""The factors of a product. The intercept has none."""
FRAILTY, SEEN = "frailty", "seen"
NOT_TERMS = {
    SEEN: "seen() holds a whole grouping, as in (1 | seen(centre)) or frailty(seen(centre)).",
    "cluster": "clusters are no term. Give their column to fit as cluster=, or as --cluster.",
}
_ZERO, _ONE = Literal(0, "0"), Literal(1, "1")


def _distinct(terms: Iterable[Term]) -> list[Term]:
    kept: dict[frozenset[Node], Term] = {}
    for seen, term in enumerate(terms):
        kept.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
        if len(kept) > MOST_TERMS + 1 or seen > MOST_TERMS**2:
            raise ValueError(f"The formula makes more than {MOST_TERMS:,} terms. Leave some out.")
    return list(kept.values())


def _arithmetic_hint(node: Node) -> str:
    return f"Arithmetic goes inside I(), as in I({spell(node).replace(' : ', ' * ')})."


class GroupTerm(NamedTuple):
    """Effects that vary between the levels of ``columns``: an intercept, and ``slopes``."""

    columns: tuple[str, ...]
    has_intercept: bool = True
    slopes: Node | None = None
    is_frailty: bool = False
    is_seen: bool = False
    """Whether the effects' law is that of the groups in the data, whatever their truncation."""


class Expansion:
    """A formula's ``terms`` in the order written, and its ``groups``."""

    def __init__(self, formula: str, tree: Node) -> None:
        self.formula = formula
        self.groups: list[GroupTerm] = []
        self.concerns: list[str] = []
        self.terms = [term for term in self._expand(tree, added=True) if term]

    def refuse(self, reason: str) -> NoReturn:
        raise ValueError(f"The formula {self.formula!r} cannot be used: {reason}")

    def _refuse_no_intercept(self) -> NoReturn:
        self.refuse(
            "it drops the intercept, whose part the family's own parameters play. Leave it in, "
            "and hold a parameter with fixed= instead."
        )

    def _refuse_arithmetic(self, node: Node) -> NoReturn:
        self.refuse(f"{spell(node)!r} is not a term. {_arithmetic_hint(node)}")

    def _warn_of_idle(self, node: Node) -> None:
        self.concerns.append(
            f"In {self.formula!r}, a term crossed with itself is only that term, so "
            f"{spell(node)!r} adds no power of it. {_arithmetic_hint(node)}"
        )

    def _expand(self, node: Node, added: bool = False) -> list[Term]:
        """A node's terms. ``added`` says that only sums lie between it and the whole formula."""
        if isinstance(node, Call) and node.function == FRAILTY:
            if not added or node.keywords or len(node.arguments) != 1:
                self.refuse("a frailty is added by itself, as in x + frailty(group).")
            self._add_groups(node.arguments[0], GroupTerm((), is_frailty=True))
            return []
        if isinstance(node, Call) and node.function in NOT_TERMS:
            self.refuse(NOT_TERMS[node.function])
        if isinstance(node, Name | Call):
            return [(node,)]
        if node in (Literal(0, "0"), Operator(("-",), (Literal(1, "1"),))):
            self._refuse_no_intercept()
        if isinstance(node, Literal):
            return [()] if node.value == 1 and added else self._refuse_arithmetic(node)
        symbol, operands = node.symbols[0], node.operands
        if len(operands) == 1:
            return (
                self._expand(operands[0], added) if symbol == "+" else self._refuse_arithmetic(node)
            )
        if symbol == "|":
            if not added or len(operands) != 2:
                self.refuse("a random effect is added by itself, as in x + (1 + x | group).")
            self._add_groups(operands[1], self._varying(operands[0]))
            return []
        if symbol in ("+", "-"):
            return self._sum(node, added)
        if symbol == "**":
            return self._power(node)
        if any(isinstance(operand, Literal) for operand in operands):
            self._refuse_arithmetic(node)
        terms = self._expand(operands[0])
        for symbol, operand in zip(node.symbols, operands[1:], strict=True):
            right = self._expand(operand)
            if len(terms) == len(right) == 1 and set(right[0]) & set(terms[0]):
                self._warn_of_idle(node)
            if symbol == "/":
                terms = terms + [sum(terms, ()) + inner for inner in right]
            else:
                crossed = [a + b for a, b in product(terms, right)]
                terms = crossed if symbol == ":" else terms + right + crossed
            terms = _distinct(terms)
        return terms

    def _add_groups(self, grouping: Node, term: GroupTerm) -> None:
        """Add a term for each grouping: ``a / b`` is ``a``, and ``b`` within ``a``."""
        if isinstance(grouping, Call) and grouping.function == SEEN and not grouping.keywords:
            for inner in grouping.arguments:
                self._add_groups(inner, term._replace(is_seen=True))
            return
        for factors in self._expand(grouping):
            if len(names := [x.name for x in factors if isinstance(x, Name)]) < len(factors):
                self.refuse("a grouping is a column, or nested columns as in centre / ward.")
            own = term._replace(columns=tuple(names))
            self.groups += [own] * (own not in self.groups)

    def _varying(self, node: Node) -> GroupTerm:
        """What stands before the bar. As in lme4, it has an intercept unless it drops that."""
        chain = isinstance(node, Operator) and set(node.symbols) <= {"+", "-"}
        parts = [("+", node)]
        if isinstance(node, Operator) and chain and len(node.operands) > 1:
            parts = list(zip(("+", *node.symbols), node.operands, strict=True))
        drops = [("+", _ZERO), ("-", _ONE), ("+", Operator(("-",), (_ONE,)))]
        slopes = [("+", _ONE), *(part for part in parts if part not in (*drops, ("+", _ONE)))]
        has_intercept, (symbols, operands) = set(drops).isdisjoint(parts), zip(*slopes, strict=True)
        if len(slopes) == 1 and not has_intercept:
            self.refuse("a group term has nothing left to vary. For an intercept, write (1 | g).")
        return GroupTerm((), has_intercept, Operator(symbols[1:], operands) if slopes[1:] else None)

    def _sum(self, node: Operator, added: bool) -> list[Term]:
        terms: list[Term] = []
        for symbol, operand in zip(("+", *node.symbols), node.operands, strict=True):
            if symbol == "+":
                terms += self._expand(operand, added)
                continue
            if operand == Literal(1, "1"):
                self._refuse_no_intercept()
            removed = set(map(frozenset, self._expand(operand)))
            if removed.isdisjoint(map(frozenset, terms)):
                self.concerns.append(
                    f"In {self.formula!r}, the minus sign removes the term {spell(operand)!r}, "
                    "which is not there. For a difference, write I(a - b)."
                )
            terms = [term for term in terms if frozenset(term) not in removed]
        return _distinct(terms)

    def _power(self, node: Operator) -> list[Term]:
        base, exponent = node.operands
        terms = [] if isinstance(base, Literal) else self._expand(base)
        order = exponent.value if isinstance(exponent, Literal) else None
        if not terms or not isinstance(order, int) or order < 1:
            self._refuse_arithmetic(node)
        if len(terms) == 1:
            self._warn_of_idle(node)
        sizes = range(1, min(order, len(terms)) + 1)
        return _distinct(sum(some, ()) for size in sizes for some in combinations(terms, size))


Coding = dict[Node, bool]
"""A product's factors, and for each whether it keeps a column for every level."""


def codings(terms: Sequence[Term], categories: set[Node]) -> list[Coding]:
    """Blocks of columns that span the terms with none to spare.

    A product of categories spans the contrasts of each subset of them. A term takes the subsets
    that no term before it has, and merges ``a`` with ``a:b`` into one block with all levels of b.
    """
    taken: set[frozenset[Node]] = {frozenset()}
    blocks: dict[Term, list[Coding]] = {}

    def code(term: Term) -> None:
        for inner in terms:
            if inner not in blocks and set(inner) < set(term):
                code(inner)
        own = [factor for factor in term if factor in categories]
        numbers = {factor: False for factor in term if factor not in categories}
        subsets = (some for size in range(len(own) + 1) for some in combinations(own, size))
        new = [some for some in subsets if frozenset((*some, *numbers)) not in taken]
        taken.update(frozenset((*some, *numbers)) for some in new)
        *lower, last = _merged([dict.fromkeys(some, False) for some in new])
        blocks[term] = [{f: part[f] for f in own if f in part} | numbers for part in lower]
        blocks[term].append({factor: last.get(factor, False) for factor in term})

    for term in terms:
        if term not in blocks:
            code(term)
    return [block for term in terms for block in blocks[term]]


def _merged(blocks: list[Coding]) -> list[Coding]:
    for (i, short), (j, long) in combinations(enumerate(blocks), 2):
        if len(long) == len(short) + 1 and short.items() <= long.items():
            [extra] = long.keys() - short.keys()
            return _merged(
                [*blocks[:i], *blocks[i + 1 : j], long | {extra: True}, *blocks[j + 1 :]]
            )
    return blocks
