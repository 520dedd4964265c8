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
# The operators of a sum and of a product, each with the operation to apply to its right operand.
_CHAINS: dict[str, dict[type, str | None]] = {
    "sum": {ast.Add: None, ast.Sub: "neg"},
    "product": {ast.Mult: None, ast.Div: "inverse"},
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
        """Return the expression's value, given a number or an array for each name."""
        if not isinstance(self.head, str):
            return np.float64(self.head)
        if self.parts is None:
            return values[self.head]
        operands = [part(values) for part in self.parts]
        if self.head in (*_UNARY, "neg", "inverse"):
            return _OPERATIONS[self.head](*operands)
        return reduce(_OPERATIONS[self.head], operands)

    def magnitude(self, values: Mapping[str, Any]) -> Any:
        """Return the sum of the terms' absolute values, to which rounding error is proportional."""
        if self.parts and self.head in ("sum", "neg"):
            return sum(part.magnitude(values) for part in self.parts)
        return np.abs(self(values))

    @property
    def names(self) -> list[str]:
        """The distinct names in the expression, in order of appearance."""
        if self.parts is None:
            return [self.head] if isinstance(self.head, str) else []
        return list(dict.fromkeys(name for part in self.parts for name in part.names))

    @property
    def degree(self) -> float:
        """The degree as a polynomial in the names, or ∞ for an expression not seen to be one."""
        if not self.names or self.parts is None:
            return len(self.names)
        degrees = [part.degree for part in self.parts]
        if self.head == "power" and self.parts[1].head in (1, 2):
            return degrees[0] * float(self.parts[1].head)
        rules = {"sum": max(degrees), "neg": degrees[0], "product": sum(degrees)}
        return rules.get(str(self.head), np.inf)

    def resolved(self, known: list[str], groups: Groups) -> "Expression":
        """Return a copy with numbers for constants such as pi, unless quoted or among `known`.

        Raise at the name of a group, which has a meaning only inside sum, min and max.
        """
        if self.parts is None:
            if self.head in groups:
                raise NashboError(
                    f"{self.head} has a size. Use sum({self.head}), or {groups[str(self.head)][0]}."
                )
            is_constant = self.head in CONSTANTS and self.head not in known and not self.is_quoted
            return Expression(CONSTANTS[str(self.head)]) if is_constant else self
        return Expression(self.head, tuple(part.resolved(known, groups) for part in self.parts))

    def renamed(self, names: Mapping[str, str]) -> "Expression":
        """Return a copy with the names replaced.

        Parts of a sum, min or max that become equal are merged, so x + x + x becomes 3 · x. Many
        identical players then take no longer to evaluate than one.
        """
        if self.parts is None:
            return replace(self, head=names[str(self.head)]) if self.head in names else self
        parts = [part.renamed(names) for part in self.parts]
        if self.head == "sum":
            parts = [
                Expression("product", (Expression(float(count)), part)) if count > 1 else part
                for part, count in Counter(parts).items()
            ]
        elif self.head in _FOLDS:
            parts = list(dict.fromkeys(parts))
        return Expression(self.head, tuple(parts))


class _Reader:
    """Turns Python's tree of a side of a comparison into an `Expression`."""

    def __init__(self, groups: Groups, lone: Groups, aliases: Mapping[str, str]) -> None:
        self.groups = groups
        self.lone = lone
        self.aliases = aliases

    def _name(self, node: ast.expr) -> str | None:
        """Return the name that the user wrote, or None if the node is not a name."""
        return self.aliases.get(node.id, node.id) if isinstance(node, ast.Name) else None

    def _chain(self, node: ast.expr, head: str, depth: int) -> Expression:
        """Return a run of + and − as one sum, or of * and / as one product, at a single depth."""
        wrappers = _CHAINS[head]
        terms = []
        while isinstance(node, ast.BinOp) and type(node.op) in wrappers:
            term = self.read(node.right, depth)
            wrapper = wrappers[type(node.op)]
            terms.append(Expression(wrapper, (term,)) if wrapper else term)
            node = node.left
        return Expression(head, (self.read(node, depth), *reversed(terms)))

    def read(self, node: ast.expr, depth: int = 0) -> Expression:
        """Return the expression for a node that has `depth` levels above it."""
        depth += 1
        limits.enforce(depth, limits.CONSTRAINT_DEPTH, "levels of nesting", "Simplify it.")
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
                return self._chain(node, "sum", depth)
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                return self._chain(node, "product", depth)
            case ast.BinOp(op=ast.Pow(), left=base, right=power):
                return Expression("power", (self.read(base, depth), self.read(power, depth)))
            case ast.Call(func=ast.Name(id=function), args=arguments, keywords=[]) if arguments:
                return self._call(self.aliases.get(function, function), arguments, depth)
            case ast.Subscript(value=whole) if members := self.groups.get(self._name(whole) or ""):
                raise NashboError(f"it takes no [index]. Write {members[0]} to {members[-1]}.")
        raise NashboError("it may hold only names, numbers, + - * / ^, and functions such as sqrt.")

    def _call(self, function: str, arguments: list[ast.expr], depth: int) -> Expression:
        """Return the expression for a function call. Sum, min and max spell out a group."""
        if function in _FOLDS:
            groups = {**self.lone, **self.groups} if len(arguments) == 1 else self.groups
            parts: list[Expression] = []
            for argument in arguments:
                if members := groups.get(self._name(argument) or ""):
                    parts += [Expression(member) for member in members]
                else:
                    parts.append(self.read(argument, depth))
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


def _check_signs(source: str) -> None:
    """Raise at a #, a per cent sign or a comma in a number, which Python would misread."""
    if "#" in source:
        raise NashboError("it has a #. Remove that.")
    if percent := re.search(r"(\d*\.?\d+)\s*%(?!\s*[\w(])", source):
        share = float(percent[1]) / 100
        raise NashboError(f"it has a per cent sign. Write {share:.12g} for {percent[0]}.")
    outside_brackets = source
    while (shorter := re.sub(r"\([^()]*\)", "", outside_brackets)) != outside_brackets:
        outside_brackets = shorter
    if comma := re.search(r"(?<![\w.])\d+,\d+", outside_brackets):
        raise NashboError(f"it has a comma in a number. {comma_remedy(comma[0])}")
    if ", " in source and (comma := re.search(r"(?<![\w.])\d+,\d+", source)):
        raise NashboError(
            f"{comma[0]} could be one value or two. {comma_remedy(comma[0])} For two values, put a "
            "space after the comma."
        )


def _tree(text: str) -> tuple[ast.expr, dict[str, str]]:
    """Return Python's syntax tree of a constraint, and the user's name for each alias in the tree.

    Every name gets an alias, since a user's name may be a keyword, or have dots or spaces.
    """
    aliases: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        quoted, bare = match.groups()
        if bare in ("and", "or"):
            raise NashboError(f"it has '{bare}'. List constraints one by one; all must hold.")
        alias = f"{'quoted' if quoted else 'n'}{len(aliases)}"
        aliases[alias] = quoted or bare
        return f" {alias}"

    source = re.sub(r"`([^`]+)`|(?<![\w.])([^\W\d]\w*(?:\.[^\W\d]\w*)*)", stand_in, text)
    source = re.sub(r"(?<![<>=!])=(?!=)", "==", source.translate(str.maketrans(_SPELLINGS)))
    _check_signs(source)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(" ".join(source.split()), mode="eval").body, aliases
    except (RecursionError, MemoryError, SyntaxError, ValueError) as error:
        if isinstance(error, RecursionError | MemoryError) or "nested" in str(error):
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
    """Return the number of comparisons in a text, without parsing, which can be slow."""
    return len(re.findall(r"[<>=≤≥]+", text))


def parse(text: str, groups: Groups, lone: Groups, refused: Mapping[str, str]) -> list[Comparison]:
    """Return the comparisons in a constraint, of which a chain such as 0 <= x <= 1 has several.

    In sum, min and max, a group stands for its members, and so does a `lone` group if it is the
    only argument. `refused` has the names that may not be written, each with the reason.
    """
    limits.enforce(len(text), limits.CONSTRAINT_LENGTH, "characters", "Return a part as an output.")
    tree, aliases = _tree(text)
    for name in aliases.values():
        if name in refused:
            raise NashboError(refused[name])
    allowed = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq)
    if not isinstance(tree, ast.Compare) or not all(isinstance(op, allowed) for op in tree.ops):
        raise NashboError("it needs one of <=, >= and ==, as in qa + qb <= 12.")
    sides = map(_Reader(groups, lone, aliases).read, [tree.left, *tree.comparators])
    comparisons = []
    for (low, high), operator in zip(pairwise(sides), tree.ops, strict=True):
        if isinstance(operator, ast.Gt | ast.GtE):
            low, high = high, low
        difference = Expression("sum", (low, Expression("neg", (high,))))
        is_strict = isinstance(operator, ast.Lt | ast.Gt)
        comparisons.append(Comparison(difference, isinstance(operator, ast.Eq), is_strict))
    return comparisons


def as_texts(given: object) -> tuple[str, ...]:
    """Return the user's constraints as a tuple, from None, one text or a list of texts."""
    if given is None:
        return ()
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise NashboError(f"constraints must be a list such as ['x + y <= 1'], not {quote(given)}.")
    return tuple(texts)
