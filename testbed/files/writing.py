"""A new file that appears whole or not at all, and never replaces another."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from testbed.base.errors import InputError


@contextmanager
def new_file(path: Path, suffix: str | None = None) -> Iterator[Path]:
    """A draft to write, by default with the path's suffix, in a folder of its own that is then removed."""
    taken = InputError(f"{path} already exists, and is never overwritten: choose another name, or remove it")
    if os.path.lexists(path):
        raise taken
    try:
        if not path.parent.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=path.parent) as folder:
            draft = Path(folder, "draft" + (suffix or path.suffix.lower()))
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            try:
                _publish(draft, path)
            except FileExistsError:
                raise taken from None
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror or error}): choose another place") from None


def _publish(draft: Path, path: Path) -> None:
    """A hard link fails if the name is taken, where a rename would overwrite."""
    try:
        os.link(draft, path)
    except OSError:  # Either the name is taken, or the file system has no hard links.
        path.touch(exist_ok=False)
        draft.replace(path)
