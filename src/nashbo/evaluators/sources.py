"""Finding a simulator's Python files, and telling whether they have changed."""

import ast
import hashlib
import io
import sys
import tokenize
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from nashbo.evaluators.f_strings import as_split

_LAYOUT = (tokenize.COMMENT, tokenize.NL, tokenize.ENCODING)
_TODAY: dict[str, str] = {}


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _tokens(source: bytes) -> list[str]:
    """With each f-string whole, as Python 3.11 has it. Later versions split one into its parts."""
    source = source.replace(b"\r\n", b"\n")
    lines = source.decode(tokenize.detect_encoding(io.BytesIO(source).readline)[0]).split("\n")
    marks = {tokenize.INDENT: "{", tokenize.DEDENT: "}", tokenize.NEWLINE: ";"}
    texts, starts = [], []
    for token in tokenize.tokenize(io.BytesIO(source).readline):
        if (kind := tokenize.tok_name[token.type]).endswith("STRING_START"):
            starts.append(token.start)
        elif kind.endswith("STRING_END"):
            (first, start), (last, end) = starts.pop(), token.end
            whole = "\n".join([*lines[first - 1 : last - 1], lines[last - 1][:end]])[start:]
            texts += [whole] * (not starts)
        elif not starts and token.type not in _LAYOUT:
            texts.append(marks.get(token.type, token.string))
    return texts


def code_texts(source: bytes) -> tuple[bytes, bytes]:
    """What is the same whatever the comments, blank lines, line endings and version of Python;
    and what formats 1 and 2 made of it from Python 3.12 on."""
    try:
        tokens = _tokens(source)
    except (SyntaxError, tokenize.TokenError, UnicodeDecodeError):
        return source, source
    return "".join(tokens).encode(), "".join(map(as_split, tokens)).encode()


def code_digest(source: bytes) -> str:
    today, former = map(digest, code_texts(source))
    return note_former(former, today)


def note_former(former: str, today: str) -> str:
    """Of two digests of the same code, the one that is stored today."""
    if former != today:
        _TODAY[former] = today
    return today


def formers_of(today: str) -> list[str]:
    """Every digest that its code has had, the present one included."""
    return [str(today), *(former for former, own in _TODAY.items() if own == today)]


def as_today(stored: Any) -> Any:
    """A stored digest as it is today, if it is a former one of code that this process has read."""
    return _TODAY.get(stored, stored) if isinstance(stored, str) else stored


def file_digest(path: Path) -> str:
    if path.suffix == ".py":
        return code_digest(path.read_bytes())
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def module_file(name: str, roots: list[Path]) -> Path | None:
    """Where a dotted module lies under the roots, found without running any of it."""
    search, spec = [str(root) for root in roots], None
    for part in name.split("."):
        spec = PathFinder.find_spec(part, search)
        if spec is None:
            return None
        search = list(spec.submodule_search_locations or [])
    return Path(spec.origin) if spec and spec.origin else None


def local_sources(file: Path, roots: list[Path]) -> list[Path]:
    """The file and, in turn, each module under the roots that it imports."""
    found = [file]
    for source in found:
        try:
            nodes = list(ast.walk(ast.parse(source.read_bytes())))
        except (SyntaxError, ValueError):
            continue
        for node in nodes:
            names, places = [], roots
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                prefix = f"{node.module}." if node.module else ""
                names = [node.module or "__init__", *(prefix + alias.name for alias in node.names)]
                places = (
                    list(source.resolve().parents)[node.level - 1 : node.level]
                    if node.level
                    else roots
                )
            for name in names:
                module = None if name in sys.stdlib_module_names else module_file(name, places)
                if module and not any(module.samefile(known) for known in found):
                    found.append(module)
    return found
