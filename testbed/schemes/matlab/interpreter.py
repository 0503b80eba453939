"""A running MATLAB or Octave, which takes one message at a time through a pair of named pipes.

A message is a vector of doubles, and its length goes before it.
"""

import codecs
import os
import select
import shutil
import subprocess
import sys
import tempfile
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from testbed.base.errors import RunError
from testbed.phy.types import Real

PROGRAM_VARIABLE = "IRS_TESTBED_MATLAB"
_PROGRAMS = ("matlab", "octave-cli", "octave")
_SERVE = "addpath(getenv('IRS_TESTBED_SCRATCH')); testbed_serve(getenv('IRS_TESTBED_SCRATCH'))"
_OCTAVE_SETTINGS = (
    "crash_dumps_octave_core(false); "
    "warning('off', 'Octave:shadowed-function'); "
    "warning('off', 'octave:get_input:invalid_utf8'); "
)
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_CHUNK_BYTES = 1 << 16
_LOOK_MS = 1000
_LAST_WORDS = 300
"""How many characters of what an interpreter printed are quoted if it cannot start."""


class Ended(RunError):
    """The interpreter is gone. The message is how it ended."""


def interpreter_command() -> list[str]:
    """The command that starts one on this machine. A RunError says what to install."""
    if not hasattr(os, "mkfifo"):
        raise RunError("a scheme in MATLAB needs Linux or macOS: on Windows, run the testbed and GNU Octave in WSL")
    chosen = os.environ.get(PROGRAM_VARIABLE)
    program = next(filter(None, map(shutil.which, [chosen] if chosen else _PROGRAMS)), None)
    if program is None and chosen:
        raise RunError(f"{PROGRAM_VARIABLE} is {chosen!r}, which is no program: set it to that of Octave or MATLAB")
    if program is None:
        install = "install GNU Octave (`apt install octave` or `brew install octave`)"
        raise RunError(f"a scheme in MATLAB needs an interpreter: {install}, or put MATLAB's `matlab` on the PATH")
    program = str(Path(program).absolute())
    if "octave" not in Path(program).name.lower():
        return [program, "-singleCompThread", "-batch", _SERVE]
    return [program, "--no-window-system", "--norc", "--no-history", "--quiet", "--eval", _OCTAVE_SETTINGS + _SERVE]


class Interpreter:
    """It starts with `files` on its path. What it prints goes to standard error, as a Python plugin's printing does."""

    def __init__(self, files: dict[str, bytes]) -> None:
        command = interpreter_command()
        held = ExitStack()
        self._close = weakref.finalize(self, held.close)
        self.scratch = Path(tempfile.mkdtemp(prefix="irs-testbed-")).resolve()
        held.callback(shutil.rmtree, self.scratch, ignore_errors=True)
        for name, content in files.items():
            (self.scratch / name).write_bytes(content)
        self._orders, self._replies = (held.enter_context(self._pipe(name)) for name in ("orders", "replies"))
        self._guard = held.enter_context(
            subprocess.Popen(
                [sys.executable, "-I", "-S", Path(__file__).with_name("guard.py"), self.scratch, *command],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                cwd=self.scratch,
                env=os.environ | _ONE_THREAD | {"IRS_TESTBED_SCRATCH": str(self.scratch)},
                start_new_session=True,
            )
        )
        held.callback(self._guard.terminate)
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._greeting: str | None = ""
        """What it has printed while starting, which is shown only if it fails to."""
        try:
            self.exchange(None)
        except Ended as ended:
            said = " ".join(self._greeting.split())[-_LAST_WORDS:]
            fix = f"check that it runs, or name another in {PROGRAM_VARIABLE}"
            raise RunError(f"{command[0]} did not start ({said or ended}): {fix}") from None
        self._greeting = None

    @property
    def is_running(self) -> bool:
        return self._close.alive and self._guard.poll() is None

    def exchange(self, message: Real | None) -> Real:
        """Send a message, and wait for the next. After any error, Ctrl-C included, the interpreter is gone."""
        try:
            if not self._close.alive:
                raise Ended("it was stopped")
            framed = b"" if message is None else np.float64(len(message)).tobytes() + message.tobytes()
            return self._exchange(memoryview(framed))
        except BaseException:
            self.close()
            raise

    def kill(self) -> None:
        """For another thread. The one that waits for a reply then gets `Ended`."""
        self._guard.terminate()

    def close(self) -> None:
        self._close()

    def _pipe(self, name: str) -> Any:
        """Held open both ways, so that the interpreter can open it for each message, and `fclose all` does no harm."""
        os.mkfifo(self.scratch / name)
        return os.fdopen(os.open(self.scratch / name, os.O_RDWR | os.O_NONBLOCK), "r+b", buffering=0)

    def _exchange(self, unsent: memoryview) -> Real:
        printed, received = self._guard.stdout, bytearray()
        assert printed is not None
        pipes = select.poll()
        pipes.register(printed, select.POLLIN)
        pipes.register(self._replies, select.POLLIN)
        while not _is_whole(received):
            if unsent:
                unsent = unsent[self._orders.write(unsent) or 0 :]
            pipes.register(self._orders, select.POLLOUT if unsent else 0)
            ready = dict(pipes.poll(_LOOK_MS))
            if self._replies.fileno() in ready:
                received += self._replies.read(_CHUNK_BYTES) or b""
            # A process that the scheme started may hold the pipe open.
            has_ended = not ready and self._guard.poll() is not None
            if has_ended or (printed.fileno() in ready and not self._show(printed.read(_CHUNK_BYTES))):
                status = self._guard.wait()
                raise Ended(f"status {status}" if 0 <= status <= 128 else f"signal {abs(status) % 128}")
        return np.frombuffer(received)[1:]

    def _show(self, printed: bytes) -> bool:
        text = self._decoder.decode(printed)
        if self._greeting is not None:
            self._greeting += text
        else:
            with suppress(OSError, ValueError, AttributeError):
                sys.stderr.write(text)
                sys.stderr.flush()
        return bool(printed)


def _is_whole(received: bytearray) -> bool:
    return len(received) >= 8 and len(received) >= 8 * (1 + np.frombuffer(received[:8])[0])
