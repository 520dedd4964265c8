"""YAML as people type it: 1e-3 is a number, `no` is a word, and a repeated key is an error."""

import re
import unicodedata
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from nashbo.base import limits
from nashbo.base.errors import NashboError, quote, warn
from nashbo.base.files import readings
from nashbo.base.number_text import comma_remedy

_TAG = "tag:yaml.org,2002:"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9](_?[0-9]){0,100})",
    "float": r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?|[-+]?\.inf|\.nan",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {
        None: [(_TAG + name, re.compile(f"(?:{pattern})\\Z")) for name, pattern in _SCALARS.items()]
    }

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.doubts: list[tuple[int, str]] = []  # each with its line
        self._depth = 0
        self._sizes: dict[int, tuple[int, int]] = {}  # nodes and levels, with aliases written out

    def _refuse(self, problem: str, mark: Any) -> yaml.MarkedYAMLError:
        return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)

    def _check_commas(self, node: yaml.Node, key: object) -> None:
        """Between brackets, YAML ends a value at any comma: in a number, or in max(a, b)."""
        if isinstance(node, yaml.MappingNode):
            for (_, value), (following, empty) in pairwise(node.value):
                if not empty.value and (number := _number_across(value, following)):
                    problem = f"YAML ends a value at a decimal comma. {comma_remedy(number)}"
                    raise self._refuse(problem.rstrip("."), value.start_mark)
            return
        items = [item for item in node.value if isinstance(item, yaml.ScalarNode)]
        for item, following in pairwise(items) if key == "constraints" else ():
            sides = [part.value for part in (item, following)]
            are_whole = all(re.search("[<>=≤≥]", side) for side in sides)
            if not item.style and item.value.count("(") > item.value.count(")"):
                problem = f"YAML split the constraint {quote(', '.join(sides))} at its comma"
                raise self._refuse(f"{problem}. Put quotes around it", item.start_mark)
            if not are_whole and (number := _number_across(item, following)):
                problem = f"YAML split a constraint at a decimal comma. {comma_remedy(number)}"
                raise self._refuse(problem.rstrip("."), item.start_mark)
        numbers = [_number_across(*pair) for pair in pairwise(items)]
        is_spaced = any(b.start_mark.index > a.end_mark.index + 1 for a, b in pairwise(items))
        for number in filter(None, numbers) if key != "constraints" else ():
            if is_spaced or re.search(r",0\d", number):
                doubt = (
                    f"{number} is read as two values, which may be a slip. {comma_remedy(number)}"
                )
                self.doubts.append((node.start_mark.line + 1, doubt))
                break

    def compose_node(self, parent: Any, index: Any) -> Any:
        mark, is_alias = self.peek_event().start_mark, self.check_event(yaml.AliasEvent)
        too_deep = f"nested more than {limits.YAML_DEPTH} levels deep. Flatten it"
        self._depth += 1
        if self._depth > limits.YAML_DEPTH:
            raise self._refuse(too_deep, mark)
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        if is_alias:
            if id(node) not in self._sizes:
                raise self._refuse("an alias refers to the block that it is in. Remove it", mark)
            return node

        if getattr(node, "flow_style", False):
            self._check_commas(node, getattr(index, "value", None))
        children = node.value if isinstance(node, yaml.SequenceNode) else []
        if isinstance(node, yaml.MappingNode):
            children = [part for pair in node.value for part in pair]
            seen = set()
            for key, value in node.value:
                if not isinstance(key, yaml.ScalarNode):
                    raise self._refuse("a key must be a word. Put quotes around {braces}", mark)
                if key.value in seen:
                    raise self._refuse(f"'{key.value}' is set twice. Keep one", key.start_mark)
                seen.add(key.value)
                key.tag = key.tag if key.tag == _TAG + "merge" else _TAG + "str"
                is_version = key.value == "version" and getattr(index, "value", "") == "simulator"
                is_text = (key.value == "command" or is_version) and value.tag != _TAG + "null"
                if key.value == "name" or is_text:
                    _keep_as_typed(value)
        sizes = [self._sizes[id(child)] for child in children]
        nodes, levels = 1 + sum(n for n, _ in sizes), 1 + max((k for _, k in sizes), default=0)
        if levels > limits.YAML_DEPTH:
            raise self._refuse(too_deep, mark)
        if nodes > limits.YAML_NODES:
            raise self._refuse(
                f"over {limits.YAML_NODES:,} values, counting aliases. Use fewer", mark
            )
        self._sizes[id(node)] = nodes, levels
        return node


def _number_across(item: yaml.Node, following: yaml.Node) -> str | None:
    """Such as 0,5, if a bare comma is all that lies between their digits."""
    if not all(isinstance(node, yaml.ScalarNode) and not node.style for node in (item, following)):
        return None
    whole, fraction = (
        re.search(r"(?<![\w.])-?\d+$", item.value),
        re.match(r"\d[\d.]*", following.value),
    )
    touch = following.start_mark.index == item.end_mark.index + 1
    return f"{whole[0]},{fraction[0]}" if touch and whole and fraction else None


def _keep_as_typed(node: yaml.Node) -> None:
    """A name or a command's word is text, even if it looks like a number or a {mapping}."""
    parts = node.value if isinstance(node, yaml.SequenceNode) else [node]
    for k, part in enumerate(parts):
        if isinstance(part, yaml.ScalarNode) and part.value:
            part.tag = _TAG + "str"
        elif isinstance(part, yaml.MappingNode) and [v.value for _, v in part.value] == [""]:
            parts[k] = yaml.ScalarNode(_TAG + "str", f"{{{part.value[0][0].value}}}")


def _text(path: Path) -> str:
    texts = readings(path, limits.STUDY_BYTES)
    # A legacy code page cannot be told from its bytes, which matters outside comments only.
    for number, lines in enumerate(zip(*(text.split("\n") for text in texts), strict=False), 1):
        if len(texts) > 1 and not re.sub(r"(^|\s)#.*", "", lines[0]).isascii():
            raise NashboError(
                f"{path}, line {number}: the file is not UTF-8, so '{lines[0].strip()[:60]}' "
                "may be misread. Save it as UTF-8."
            )
    text = unicodedata.normalize("NFC", texts[0]).replace("\u00a0", " ")
    return re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE) if "\t" in text else text


def read_yaml(path: Path) -> Any:
    text = _text(path)
    try:
        content = (loader := _Loader(text)).get_single_data()
        for line, doubt in loader.doubts:
            warn(f"{path}, line {line}: {doubt}")
        return content
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        problem = str(error.problem)
        if "'\\t'" in problem:
            problem = "YAML does not take tabs. Replace them with spaces"
        elif error.context:
            problem += f" ({error.context}). Check the indentation, brackets and quotes"
        raise NashboError(f"{path}, line {mark.line + 1 if mark else 1}: {problem}.") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise NashboError(f"{path}, line {line}: an unprintable character. Remove it.") from None
    except (ValueError, KeyError, AttributeError) as error:
        raise NashboError(
            f"{path}: a value does not fit its !! tag ({error}). Remove the tag."
        ) from None
