"""Reading text as people save it, and writing it so that a crash leaves the old or the new."""

import codecs
import os
from pathlib import Path

from nashbo.base import limits
from nashbo.base.errors import NashboError, quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
    "mac_roman",
    "cp850",
)


Paths = str | Path | list[str | Path]


def as_path(value: object, key: str) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise NashboError(f"{key} must be a path, not {quote(value)}.")
    return Path(value)


def write_atomically(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise NashboError(
            f"Cannot write {path}: {error.strerror}. Mend that, and run the same command again."
        ) from None


def readings(path: Path, most_bytes: int) -> list[str]:
    """The file's text: one reading if its encoding is plain, else one for each legacy code page."""
    try:
        limits.enforce(path.stat().st_size, most_bytes, f"bytes in {path}", "Make it smaller.")
        with path.open("rb") as file:
            data = file.read(most_bytes)
    except OSError as error:
        raise NashboError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise NashboError(f"{path} is a workbook or an archive, not text. Save it as plain text.")

    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and data[:200].count(0) > len(data[:200]) / 5:
        encodings = ["utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"]
    texts = []
    for encoding in encodings or ["utf-8", *_CODE_PAGES]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        texts.append(text.replace("\ufeff", "").rstrip("\x1a\x00"))
        if encoding == "utf-8":
            break
    if not texts or "\x00" in texts[0]:
        raise NashboError(f"{path} is not text in a known encoding. Save it as UTF-8.")
    return list(dict.fromkeys(texts))
