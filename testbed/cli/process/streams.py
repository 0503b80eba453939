"""Standard output is the command's alone: what a plugin prints goes to standard error."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TextIO

_STDOUT, _STDERR = 1, 2
_reserved: ContextVar[TextIO | None] = ContextVar("the command's own standard output", default=None)


def output() -> TextIO:
    """Where a command writes its result."""
    return _reserved.get() or sys.stdout


@contextmanager
def tolerating_closed_pipe() -> Iterator[None]:
    """When the output's reader has seen enough, as `head` has, the command still does its work."""
    try:
        yield
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise
        discard_output()


def discard_output() -> None:
    """Point standard output at nothing, so that no later write or flush can fail again."""
    with suppress(OSError), Path(os.devnull).open("w") as nothing:
        os.dup2(nothing.fileno(), output().fileno())


def escape_unencodable_output() -> None:
    """Show a character that standard output's encoding lacks as an escape, as Python does on standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def reserved_output(until_exit: bool) -> Iterator[None]:
    """Only `output()` reaches standard output. Compiled code and child processes are diverted too.

    With `until_exit` the diversion is never undone, since a plugin may print, or have its buffers flushed, at exit.
    """
    with ExitStack() as undo:
        stream = sys.stdout
        # Either descriptor may be closed.
        with suppress(OSError):
            stream = _diverted_descriptor(undo)
        undo.callback(_reserved.reset, _reserved.set(stream))
        undo.enter_context(redirect_stdout(sys.stderr))
        if until_exit:
            undo.pop_all()
        yield


def _diverted_descriptor(undo: ExitStack) -> TextIO:
    """Point descriptor 1 at standard error, and return a stream that leads where `sys.stdout` did."""
    stream = sys.stdout
    os.fstat(_STDERR)
    original = os.dup(_STDOUT)
    undo.callback(os.close, original)
    if stream is sys.__stdout__ and isinstance(stream, io.TextIOWrapper):
        stream.flush()
        stream = open(original, "w", encoding=stream.encoding, errors=stream.errors, closefd=False)  # noqa: SIM115
    os.dup2(_STDERR, _STDOUT)
    undo.callback(os.dup2, original, _STDOUT)
    return stream
