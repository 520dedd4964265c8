"""A YAML 1.2 file as plain values, with a message for each slip that would change its meaning."""

import re
import unicodedata
import warnings
from copy import deepcopy
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.reader import ReaderError

from nashbo.base import limits
from nashbo.base.errors import NashboError, quote
from nashbo.base.files import readings
from nashbo.base.number_text import comma_remedy

_TAG = "tag:yaml.org,2002:"
_TEXT = f"{_TAG}str"
_TOO_DEEP = f"nested more than {limits.YAML_DEPTH} levels deep. Flatten it"


def _fault(problem: str, node: Node) -> MarkedYAMLError:
    return MarkedYAMLError(problem=problem.rstrip("."), problem_mark=node.start_mark)


def _number_across(item: Node, following: Node) -> str | None:
    """Return a number such as 0,5 if only a bare comma lies between the digits of two items."""
    if not all(isinstance(node, ScalarNode) and not node.style for node in (item, following)):
        return None
    whole = re.search(r"(?<![\w.])-?\d+$", item.value)
    fraction = re.match(r"\d[\d.]*", following.value)
    touch = following.start_mark.index == item.end_mark.index + 1
    return f"{whole[0]},{fraction[0]}" if touch and whole and fraction else None


def _check_commas_in_mapping(node: MappingNode) -> None:
    for (_, value), (following, empty) in pairwise(node.value):
        if not empty.value and (number := _number_across(value, following)):
            raise _fault(f"YAML ends a value at a decimal comma. {comma_remedy(number)}", value)


def _check_commas_in_constraints(items: list[ScalarNode]) -> None:
    for item, following in pairwise(items):
        sides = [item.value, following.value]
        if not item.style and item.value.count("(") > item.value.count(")"):
            problem = f"YAML split the constraint {quote(', '.join(sides))} at its comma"
            raise _fault(f"{problem}. Put quotes around it", item)
        are_whole = all(re.search("[<>=≤≥]", side) for side in sides)
        if not are_whole and (number := _number_across(item, following)):
            problem = f"YAML split a constraint at a decimal comma. {comma_remedy(number)}"
            raise _fault(problem, item)


def _check_commas_in_list(items: list[ScalarNode]) -> None:
    """Raise if a bare comma between digits may be a decimal comma: that is, if other commas in the
    list have a space, or if a 0 and a digit follow the comma."""
    is_spaced = any(b.start_mark.index > a.end_mark.index + 1 for a, b in pairwise(items))
    for item, following in pairwise(items):
        number = _number_across(item, following)
        if number and (is_spaced or re.search(r",0\d", number)):
            remedy = f"{comma_remedy(number)} For two values, put a space after the comma."
            raise _fault(f"{number} could be one value or two. {remedy}", item)


def _check_commas(node: Node, key: str) -> None:
    """Raise if a comma in brackets split what was meant as one value, as in 0,5 or max(a, b)."""
    if isinstance(node, MappingNode):
        _check_commas_in_mapping(node)
        return
    items = [item for item in node.value if isinstance(item, ScalarNode)]
    if key == "constraints":
        _check_commas_in_constraints(items)
    else:
        _check_commas_in_list(items)


def _keep_as_typed(node: Node) -> None:
    """Mark a name or a command's words as text, even if they look like numbers or {mappings}."""
    parts = node.value if isinstance(node, SequenceNode) else [node]
    for k, part in enumerate(parts):
        if isinstance(part, ScalarNode) and part.value:
            part.tag = _TEXT
        elif isinstance(part, MappingNode) and [v.value for _, v in part.value] == [""]:
            parts[k] = ScalarNode(
                _TEXT, f"{{{part.value[0][0].value}}}", part.start_mark, part.end_mark, style='"'
            )


def _is_a_label(node: ScalarNode) -> bool:
    """Return whether a scalar is a date or a code such as 010, which must stay as it was typed."""
    is_code = node.tag == f"{_TAG}int" and not re.fullmatch(r"[-+]?(0|[1-9][\d_]*)", node.value)
    return is_code or node.tag in (f"{_TAG}timestamp", f"{_TAG}value")


def _prepare_keys(node: MappingNode, parent: str) -> None:
    """Check a mapping's keys, and mark them as text, along with any name, command or version."""
    seen = set()
    for key, value in node.value:
        if not isinstance(key, ScalarNode):
            raise _fault("a key must be a word. Put quotes around {braces}", key)
        if key.value in seen:
            raise _fault(f"'{key.value}' is set twice. Keep one", key)
        seen.add(key.value)
        if key.tag != f"{_TAG}merge":
            key.tag = _TEXT
        is_word = key.value == "command" or (parent, key.value) == ("simulator", "version")
        if key.value == "name" or (is_word and value.tag != f"{_TAG}null"):
            _keep_as_typed(value)


def _prepare(node: Node, key: str, sizes: dict[Node, tuple[int, int] | None]) -> tuple[int, int]:
    """Check the tree under a key, mark its text, and return its numbers of nodes and of levels with
    aliases written out. `sizes` caches that pair, and holds None while a tree is being visited."""
    if isinstance(node, ScalarNode):
        if _is_a_label(node):
            node.tag = _TEXT
        return 1, 1
    if node in sizes:
        if (size := sizes[node]) is None:
            raise _fault("an alias refers to the block that it is in. Remove it", node)
        return size
    sizes[node] = None
    if getattr(node, "flow_style", False):
        _check_commas(node, key)
    if isinstance(node, MappingNode):
        _prepare_keys(node, key)
        parts = [_prepare(value, name.value, sizes) for name, value in node.value]
    else:
        parts = [_prepare(item, "", sizes) for item in node.value]
    nodes = 1 + sum(count for count, _ in parts)
    levels = 1 + max((depth for _, depth in parts), default=0)
    if levels > limits.YAML_DEPTH:
        raise _fault(_TOO_DEEP, node)
    if nodes > limits.YAML_NODES:
        raise _fault(f"over {limits.YAML_NODES:,} values, counting aliases. Use fewer", node)
    sizes[node] = nodes, levels
    return nodes, levels


def _text(path: Path) -> str:
    """Return a file's text, with its line endings, spaces and Unicode forms normalised."""
    text, *other_readings = readings(path, limits.STUDY_BYTES)
    lines = [line.rstrip(" \t") for line in re.split(r"\r?\r?\n|\r", text)]
    # A legacy code page cannot be told from its bytes, which matters outside comments only.
    for number, line in enumerate(lines, 1):
        if other_readings and not re.sub(r"(^|\s)#.*", "", line).isascii():
            raise NashboError(
                f"{path}, line {number}: the file is not UTF-8, so '{line.strip()[:60]}' "
                "may be misread. Save it as UTF-8."
            )
    return unicodedata.normalize("NFC", "\n".join(lines)).replace("\u00a0", " ")


def _problem(error: MarkedYAMLError) -> str:
    if isinstance(error, MaxDepthExceededError):
        return _TOO_DEEP
    if "'\\t'" in str(error.problem):
        return "YAML does not take tabs. Replace them with spaces"
    if error.context:
        return f"{error.problem} ({error.context}). Check the indentation, brackets and quotes"
    return str(error.problem)


def read_yaml(path: Path) -> Any:
    return deepcopy(_parsed(path, _text(path)))


@lru_cache  # a workflow loads each of its studies many times before its first job
def _parsed(path: Path, text: str) -> Any:
    yaml = YAML(typ="safe", pure=True)
    yaml.max_depth = limits.YAML_DEPTH
    try:
        with warnings.catch_warnings(action="ignore"):  # of an anchor that is used again
            root = yaml.compose(text)
        if root is None:
            return None
        _prepare(root, "", {})
        return yaml.constructor.construct_document(root)
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else 1
        raise NashboError(f"{path}, line {line}: {_problem(error)}.") from None
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise NashboError(f"{path}, line {line}: an unprintable character. Remove it.") from None
    except (ValueError, KeyError, AttributeError) as error:
        raise NashboError(
            f"{path}: a value does not fit its !! tag ({error}). Remove the tag."
        ) from None
