"""Compiled loops. Their cache only saves time, so no fault in it may stop or change a run."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

Function = TypeVar("Function", bound=Callable[..., Any])


class _CheckedFiles(IndexDataCacheFile):
    """Cache files with a checksum and a record of the code that they were compiled for, because
    Numba would run whatever machine code a file holds."""

    def _purpose(self, key: Any) -> tuple[Any, ...]:
        return self._version, self._source_stamp, key

    def save(self, key: Any, data: Any) -> None:
        content = dumps((self._purpose(key), data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        if entry is None:
            return None
        checksum, content = entry
        if checksum != zlib.crc32(content):
            return None
        purpose, data = pickle.loads(content)
        # The index is written first, so after a failed write it may name some other code's file.
        return data if purpose == self._purpose(key) else None

    def _load_index(self) -> Any:
        """Return the index, or {} if the index is damaged, so that the next save replaces it."""
        with suppress(Exception):
            return super()._load_index()
        return {}


class _Cache(FunctionCache):
    """A cache that ignores faults in its files, which Numba would raise at a function's call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"checked-{self._impl.filename_base}"  # apart from files in Numba's own format
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, name, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Return a decorator like Numba's `njit(**options)`, with a checked cache on disk."""

    def decorate(function: Function) -> Function:
        dispatcher = njit(**options)(function)
        with suppress(RuntimeError):  # a read-only install, and no home to cache in
            dispatcher._cache = _Cache(function)
        return cast(Function, dispatcher)

    return decorate
