"""YAML as people type it: 1e-3 is a number, `no` is a word, and a repeated key is an error."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import yaml

from nashbo.base import limits
from nashbo.base.errors import NashboError
from nashbo.base.files import readings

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
        self._depth = 0
        self._sizes: dict[int, tuple[int, int]] = {}  # nodes and levels, with aliases written out

    def _refuse(self, problem: str, mark: Any) -> yaml.MarkedYAMLError:
        return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)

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
                if key.value == "name" or (key.value == "command" and value.tag != _TAG + "null"):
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
        return yaml.load(text, _Loader)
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
