"""Finding a simulator's Python files, and telling whether they have changed."""

import ast
import hashlib
import io
import sys
import tokenize
from importlib.machinery import PathFinder
from pathlib import Path

_LAYOUT = (tokenize.COMMENT, tokenize.NL, tokenize.ENCODING)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def tokens(source: bytes) -> list[str]:
    """Return the source's tokens in a form that does not depend on comments, blank lines, line
    endings or the version of Python. Each f-string is one token, as in Python 3.11."""
    source = source.replace(b"\r\n", b"\n")
    lines = source.decode(tokenize.detect_encoding(io.BytesIO(source).readline)[0]).split("\n")
    marks = {tokenize.INDENT: "{", tokenize.DEDENT: "}", tokenize.NEWLINE: ";"}
    texts = []
    starts = []  # the (line, column) of each f-string that is still open
    for token in tokenize.tokenize(io.BytesIO(source).readline):
        kind = tokenize.tok_name[token.type]
        if kind.endswith("STRING_START"):
            starts.append(token.start)
        elif kind.endswith("STRING_END"):
            first, start = starts.pop()
            last, end = token.end
            if not starts:
                spanned = "\n".join([*lines[first - 1 : last - 1], lines[last - 1][:end]])
                texts.append(spanned[start:])
        elif not starts and token.type not in _LAYOUT:
            texts.append(marks.get(token.type, token.string))
    return texts


class CodeDigest(str):
    """A digest of code. It keeps its `source`, from which those of older formats can be made."""

    source: bytes


def code_digest(source: bytes) -> CodeDigest:
    """Return the digest of the source's tokens, or of its bytes if it cannot be tokenized."""
    try:
        result = CodeDigest(digest("".join(tokens(source)).encode()))
    except (SyntaxError, tokenize.TokenError, UnicodeDecodeError):
        result = CodeDigest(digest(source))
    result.source = source
    return result


def file_digest(path: Path) -> str:
    if path.suffix == ".py":
        return code_digest(path.read_bytes())
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def module_file(name: str, roots: list[Path]) -> Path | None:
    """Return the file of a dotted module under the roots, or None, without running any code."""
    search = [str(root) for root in roots]
    for part in name.split("."):
        spec = PathFinder.find_spec(part, search)
        if spec is None:
            return None
        search = list(spec.submodule_search_locations or [])
    return Path(spec.origin) if spec and spec.origin else None


def local_sources(file: Path, roots: list[Path]) -> list[Path]:
    """Return the file and the modules under the roots that it imports, directly or not."""
    sources = [file]
    for source in sources:
        try:
            nodes = list(ast.walk(ast.parse(source.read_bytes())))
        except (SyntaxError, ValueError):
            continue
        for node in nodes:
            names = []
            places = roots
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                prefix = f"{node.module}." if node.module else ""
                names = [node.module or "__init__", *(prefix + alias.name for alias in node.names)]
                if node.level:  # a relative import
                    places = list(source.resolve().parents)[node.level - 1 : node.level]
            for name in names:
                module = None if name in sys.stdlib_module_names else module_file(name, places)
                if module and not any(module.samefile(known) for known in sources):
                    sources.append(module)
    return sources
