"""Reading text as people save it, and writing files so that a crash leaves the old or the new."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

import charset_normalizer

from nashbo.base import limits
from nashbo.base.errors import NashboError, quote

# In order of preference, since a short file is valid in many.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254"]
_ENCODINGS += ["cp1257", "cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850"]
_WITHOUT_MARK = ["utf_16_le", "utf_16_be"]  # that is, without a byte order mark
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")  # how zip, xls and gzip files start


def as_path(value: object, key: str) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise NashboError(f"{key} must be a path, not {quote(value)}.")
    return Path(value)


def sync_folder(folder: Path) -> None:
    """Flush the folder to disk, without which a new file may not survive a power cut."""
    with suppress(OSError):  # many network file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_whole(path: Path, content: bytes, sync: bool = False) -> None:
    """Replace the file in one step. With `sync`, it is on disk when this returns."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with draft.open("wb") as file:
            file.write(content)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    if sync:
        sync_folder(path.parent)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace the file in one step, with text in UTF-8. Raise NashboError if that fails."""
    if isinstance(content, str):
        content = content.encode(errors="backslashreplace")
    try:
        write_whole(path, content)
    except OSError as error:
        raise NashboError(
            f"Cannot write {path}: {error.strerror}. Mend that, and run the same command again."
        ) from None


def _preference(match: charset_normalizer.CharsetMatch) -> int:
    """Return the first place in `_ENCODINGS` of an encoding that gives the match's text."""
    known = set(match.could_be_from_charset) - set(_WITHOUT_MARK)
    return min(map(_ENCODINGS.index, known), default=len(_ENCODINGS))


def readings(path: Path, most_bytes: int) -> list[str]:
    """Return the file's possible texts, the likeliest first, with line endings unchanged. A file in
    Unicode has one text. Any other file has a text for each code page that fits its bytes."""
    try:
        limits.enforce(path.stat().st_size, most_bytes, f"bytes in {path}", "Make it smaller.")
        with path.open("rb") as file:
            data = file.read(most_bytes)
    except OSError as error:
        raise NashboError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if data.startswith(_ARCHIVES):
        raise NashboError(f"{path} is a workbook or an archive, not text. Save it as plain text.")
    matches = charset_normalizer.from_bytes(
        data,
        cp_isolation=_ENCODINGS + _WITHOUT_MARK,
        threshold=float("inf"),  # a table of numbers is no language, and would count as a mess
        preemptive_behaviour=False,
    )
    texts = []
    for match in sorted(matches, key=_preference):
        text = str(match).replace("\ufeff", "").rstrip("\x1a\0")
        if "\0" not in text:
            texts.append(text)
            if match.encoding.startswith("utf"):
                break
    if not texts:
        raise NashboError(f"{path} is not text in a known encoding. Save it as UTF-8.")
    return texts
