"""Reading a file that a setting names, as that setting is checked."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from testbed.base.errors import InputError

Content = TypeVar("Content")


def content_of(read: Callable[..., Content], path: Path, *arguments: Hashable) -> Content:
    """`read(path, *arguments)`, once for all the points of a sweep. What is wrong with the file is a ValueError."""
    stamp = None
    with suppress(OSError):
        status = path.stat()
        stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    try:
        return _read(read, path, arguments, stamp)
    except InputError as error:
        raise ValueError(str(error)) from None


@lru_cache(maxsize=8)
def _read(read: Callable[..., Any], path: Path, arguments: tuple[Hashable, ...], stamp: Hashable) -> Any:
    return read(path, *arguments)
