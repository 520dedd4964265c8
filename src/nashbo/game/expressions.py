"""The arithmetic in a constraint, which is parsed into a tree and never executed."""

import ast
import re
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from nashbo.base import limits
from nashbo.base.errors import NashboError, quote, suggest
from nashbo.base.number_text import comma_remedy

_UNARY = ["abs", "sqrt", "exp", "log", "log10", "log2", "sin", "cos", "tan", "arctan"]
_UNARY += ["sinh", "cosh", "tanh"]
_FOLDS = {"sum": np.add, "min": np.minimum, "max": np.maximum}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _UNARY},
    **_FOLDS,
    "neg": np.negative,
    "inverse": np.reciprocal,
    "product": np.multiply,
    "power": np.power,
}
_SPELLINGS = {"≤": "<=", "≥": ">=", "−": "-", "×": "*", "·": "*", "^": "**", "\u00a0": " "}
CONSTANTS = {"pi": np.pi}

Groups = Mapping[str, list[str]]


@dataclass(frozen=True)
class Expression:
    """A number, a name, or an operation on its parts."""

    head: str | float
    parts: tuple["Expression", ...] | None = None
    is_quoted: bool = False  # a name between backticks, which is never a constant's

    def __call__(self, values: Mapping[str, Any]) -> Any:
        if not isinstance(self.head, str):
            return np.float64(self.head)
        if self.parts is None:
            return values[self.head]
        operation, parts = _OPERATIONS[self.head], [part(values) for part in self.parts]
        return (
            operation(*parts)
            if self.head in (*_UNARY, "neg", "inverse")
            else reduce(operation, parts)
        )

    def magnitude(self, values: Mapping[str, Any]) -> Any:
        """The sum of the sizes of its terms, to which its rounding is proportional."""
        if self.parts and self.head in ("sum", "neg"):
            return sum(part.magnitude(values) for part in self.parts)
        return np.abs(self(values))

    @property
    def names(self) -> list[str]:
        if self.parts is None:
            return [self.head] if isinstance(self.head, str) else []
        return list(dict.fromkeys(name for part in self.parts for name in part.names))

    @property
    def degree(self) -> float:
        """As a polynomial in its names, or ∞ if it is none."""
        if not self.names or self.parts is None:
            return len(self.names)
        degrees = [part.degree for part in self.parts]
        if self.head == "power" and self.parts[1].head in (1, 2):
            return degrees[0] * float(self.parts[1].head)
        rules = {"sum": max(degrees), "neg": degrees[0], "product": sum(degrees)}
        return rules.get(str(self.head), np.inf)

    def resolved(self, known: list[str], groups: Groups) -> "Expression":
        """With constants for their names, and each group's members inside sum, min and max."""
        if self.parts is None:
            if self.head in groups:
                raise NashboError(
                    f"{self.head} has a size. Use sum({self.head}), or {groups[str(self.head)][0]}."
                )
            is_constant = self.head in CONSTANTS and self.head not in known and not self.is_quoted
            return Expression(CONSTANTS[str(self.head)]) if is_constant else self
        return Expression(self.head, tuple(part.resolved(known, groups) for part in self.parts))

    def times(self, count: int) -> "Expression":
        return Expression("product", (Expression(float(count)), self))

    def renamed(self, names: Mapping[str, str]) -> "Expression":
        """Parts of a sum, min or max that become the same are gathered, so a crowd costs one."""
        if self.parts is None:
            return replace(self, head=names[str(self.head)]) if self.head in names else self
        parts = [part.renamed(names) for part in self.parts]
        if self.head in _FOLDS:
            times = Counter(parts).items()
            parts = [p.times(n) if self.head == "sum" and n > 1 else p for p, n in times]
        return Expression(self.head, tuple(parts))


class _Reader:
    """Turns Python's tree of a side of a comparison into an `Expression`."""

    def __init__(self, groups: Groups, lone: Groups, aliases: Mapping[str, str]) -> None:
        self.groups, self.lone, self.aliases = groups, lone, aliases

    def _name(self, node: ast.expr) -> str | None:
        return self.aliases.get(node.id, node.id) if isinstance(node, ast.Name) else None

    def _chain(self, node: ast.expr, kinds: dict[type, str | None], depth: int) -> list[Expression]:
        """The terms of a long sum or product, which is not nesting."""
        terms = []
        while isinstance(node, ast.BinOp) and type(node.op) in kinds:
            term, wrap = self.read(node.right, depth), kinds[type(node.op)]
            terms.append(Expression(wrap, (term,)) if wrap else term)
            node = node.left
        return [self.read(node, depth), *reversed(terms)]

    def read(self, node: ast.expr, depth: int = 0) -> Expression:
        limits.enforce(
            depth := depth + 1, limits.CONSTRAINT_DEPTH, "levels of nesting", "Simplify it."
        )
        if name := self._name(node):
            return Expression(name, is_quoted=ast.unparse(node).startswith("quoted"))
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if abs(number) > 1e300:
                    raise NashboError("a number in it is too large.")
                return Expression(float(number))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                part = self.read(operand, depth)
                return Expression("neg", (part,)) if isinstance(sign, ast.USub) else part
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return Expression(
                    "sum", (*self._chain(node, {ast.Add: None, ast.Sub: "neg"}, depth),)
                )
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                kinds: dict[type, str | None] = {ast.Mult: None, ast.Div: "inverse"}
                return Expression("product", (*self._chain(node, kinds, depth),))
            case ast.BinOp(op=ast.Pow(), left=base, right=power):
                return Expression("power", (self.read(base, depth), self.read(power, depth)))
            case ast.Call(func=ast.Name(id=function), args=arguments, keywords=[]) if arguments:
                return self._call(self.aliases.get(function, function), arguments, depth)
            case ast.Subscript(value=whole) if members := self.groups.get(self._name(whole) or ""):
                raise NashboError(f"it takes no [index]. Write {members[0]} to {members[-1]}.")
        raise NashboError("it may hold only names, numbers, + - * / ^, and functions such as sqrt.")

    def _call(self, function: str, arguments: list[ast.expr], depth: int) -> Expression:
        if function in _FOLDS:
            parts, groups = [], {**(self.lone if len(arguments) == 1 else {}), **self.groups}
            for argument in arguments:
                members = groups.get(self._name(argument) or "")
                parts += [*map(Expression, members)] if members else [self.read(argument, depth)]
            is_lone_term = len(parts) == 1 and not members
            if is_lone_term and (names := [n for n in parts[0].names if n in self.lone]):
                raise NashboError(
                    f"{function} over identical players takes a variable alone, as in "
                    f"{function}({names[0]}). Return any other total as an output."
                )
            return Expression(function, tuple(parts))
        if function not in _UNARY:
            raise NashboError(
                f"{quote(function)} is no function. {suggest(function, [*_UNARY, *_FOLDS])}"
            )
        if len(arguments) > 1:
            raise NashboError(f"{function} takes one argument.")
        return Expression(function, (self.read(arguments[0], depth),))


def _tree(text: str) -> tuple[ast.expr, dict[str, str]]:
    """Python's parser reads it, with a stand-in for each name, since it would not take them all."""
    aliases: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        if match[2] in ("and", "or"):
            raise NashboError(f"it has '{match[2]}'. List constraints one by one; all must hold.")
        aliases[alias := f"{'quoted' if match[1] else 'n'}{len(aliases)}"] = match[1] or match[2]
        return f" {alias}"

    source = re.sub(r"`([^`]+)`|(?<![\w.])([^\W\d]\w*(?:\.[^\W\d]\w*)*)", stand_in, text)
    source = re.sub(r"(?<![<>=!])=(?!=)", "==", source.translate(str.maketrans(_SPELLINGS)))
    if "#" in source:
        raise NashboError("it has a #. Remove that.")
    if percent := re.search(r"(\d*\.?\d+)\s*%(?!\s*[\w(])", source):
        share = float(percent[1]) / 100
        raise NashboError(f"it has a per cent sign. Write {share:.12g} for {percent[0]}.")
    outside = source
    while (fewer := re.sub(r"\([^()]*\)", "", outside)) != outside:
        outside = fewer
    if comma := re.search(r"(?<![\w.])\d+,\d+", outside):
        raise NashboError(f"it has a comma in a number. {comma_remedy(comma[0])}")
    if ", " in source and (comma := re.search(r"(?<![\w.])\d+,\d+", source)):
        raise NashboError(
            f"{comma[0]} could be one value or two. {comma_remedy(comma[0])} For two values, put a "
            "space after the comma."
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(" ".join(source.split()), mode="eval").body, aliases
    except (RecursionError, MemoryError):
        raise NashboError(
            f"it is nested more than {limits.CONSTRAINT_DEPTH} levels deep."
        ) from None
    except (SyntaxError, ValueError) as error:
        if "nested" in str(error):
            raise NashboError(
                f"it is nested more than {limits.CONSTRAINT_DEPTH} levels deep."
            ) from None
        raise NashboError(
            "it cannot be read. Check its brackets, write a product as 2 * x, and put a name with "
            "spaces between `backticks`."
        ) from None


class Comparison(NamedTuple):
    """g ≤ 0, or else g = 0 or g < 0."""

    g: Expression
    is_equality: bool
    is_strict: bool


def count_comparisons(text: str) -> int:
    """Without parsing it, which is slow for a long chain."""
    return len(re.findall(r"[<>=≤≥]+", text))


def parse(text: str, groups: Groups, lone: Groups, refused: Mapping[str, str]) -> list[Comparison]:
    """In sum, min and max, a group stands for its members, and so does a `lone` one if it is the
    only argument. `refused` has names that may not be written, each with the reason."""
    limits.enforce(len(text), limits.CONSTRAINT_LENGTH, "characters", "Return a part as an output.")
    tree, aliases = _tree(text)
    for name in filter(refused.__contains__, aliases.values()):
        raise NashboError(refused[name])
    allowed = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq)
    if not isinstance(tree, ast.Compare) or not all(isinstance(op, allowed) for op in tree.ops):
        raise NashboError("it needs one of <=, >= and ==, as in qa + qb <= 12.")
    sides = map(_Reader(groups, lone, aliases).read, [tree.left, *tree.comparators])
    comparisons = []
    for (low, high), operator in zip(pairwise(sides), tree.ops, strict=True):
        low, high = (high, low) if isinstance(operator, ast.Gt | ast.GtE) else (low, high)
        difference = Expression("sum", (low, Expression("neg", (high,))))
        is_strict = isinstance(operator, ast.Lt | ast.Gt)
        comparisons.append(Comparison(difference, isinstance(operator, ast.Eq), is_strict))
    return comparisons


def as_texts(given: object) -> tuple[str, ...]:
    texts = [] if given is None else [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise NashboError(f"constraints must be a list such as ['x + y <= 1'], not {quote(given)}.")
    return tuple(texts)
