"""A running MATLAB or Octave, which takes one message at a time. A message is a vector of doubles."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path

from testbed.base.errors import RunError
from testbed.phy.types import Real
from testbed.schemes.matlab.mailbox import Mailbox
from testbed.schemes.matlab.printout import Printout
from testbed.schemes.matlab.program import LIMIT_VARIABLE, PROGRAM_VARIABLE, SCRATCH_VARIABLE, Program

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_QUIET_SECONDS = 10
"""A start that takes longer is announced, with what the interpreter has printed."""
_SHORTEST_NAP = 2e-4
_LONGEST_NAP = 5e-3
_NAP_SHARE = 0.25
"""Between two looks for a reply passes this share of the wait so far, within those limits in seconds."""
_FIRST_SHARE = 0.8
"""The first look comes after this share of the last wait for an order of that kind, since each look costs time."""
_SIGNALLED = 128
_NO_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)
"""On Windows this keeps Ctrl-C from the guard, as a new session does elsewhere."""


class Ended(RunError):
    """The interpreter is gone. The message is how it ended."""


class Interpreter:
    """It starts in a private scratch folder that holds `files`, by their paths from it."""

    def __init__(self, program: Program, files: dict[str, str]) -> None:
        self._last_waits: dict[float, float] = {}
        held = ExitStack()
        self._close = weakref.finalize(self, held.close)
        try:
            self._launch(program, files, held)
            self._await_start(program)
        except BaseException:
            self.close()
            raise

    @property
    def is_running(self) -> bool:
        return self._close.alive and self._guard.poll() is None

    def exchange(self, order: Real) -> Real:
        """Send an order, and wait for its reply. After any error, Ctrl-C included, the interpreter is gone."""
        try:
            if not self._close.alive:
                raise Ended("it was stopped")
            self._mailbox.post(order)
            reply = self._reply_within(float("inf"), order[0])
            assert reply is not None
        except OSError as error:
            self.close()
            raise RunError(f"cannot talk to the interpreter ({error}): make room in {self.scratch.parent}") from None
        except BaseException:
            self.close()
            raise
        return reply

    def kill(self) -> None:
        """For another thread. The one that waits for a reply then gets `Ended`."""
        _tell_to_end(self._guard)

    def close(self) -> None:
        self._close()

    def _launch(self, program: Program, files: dict[str, str], held: ExitStack) -> None:
        self.scratch = Path(tempfile.mkdtemp(prefix="irs-testbed-")).resolve()
        held.callback(shutil.rmtree, self.scratch, ignore_errors=True)
        for name, text in files.items():
            (self.scratch / name).parent.mkdir(exist_ok=True)
            (self.scratch / name).write_bytes(text.encode())
        self._mailbox = Mailbox(self.scratch)
        self.environment = os.environ | _ONE_THREAD | {SCRATCH_VARIABLE: str(self.scratch)}
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", Path(__file__).with_name("guard.py"), self.scratch, *program.command],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=self.environment,
            start_new_session=True,
            creationflags=_NO_CONSOLE,
        )
        assert self._guard.stdin and self._guard.stdout
        self._printout = Printout(self._guard.stdout)
        held.callback(self._printout.drain)
        held.callback(self._guard.wait)
        held.callback(self._guard.stdin.close)
        held.callback(_tell_to_end, self._guard)
        # On Windows the guard can remove only files that nothing holds open.
        held.callback(self._mailbox.close)

    def _await_start(self, program: Program) -> None:
        """What a quick start prints is not shown."""
        limit = program.start_seconds
        quiet = min(_QUIET_SECONDS, limit / 2)
        licences = [] if program.is_octave else ["use fewer workers if licences are short, as each takes one"]
        try:
            if self._reply_within(quiet) is None:
                self._printout.show(f"Waiting up to {limit:g} s for {program.path} to start.")
                if self._reply_within(limit - quiet) is None:
                    said = self._printout.last_words or "it printed nothing"
                    fix = "; ".join(["check that it runs", *licences, f"or allow more time in {LIMIT_VARIABLE}"])
                    raise RunError(f"{program.path} did not start within {limit:g} s ({said}): {fix}")
        except Ended as ended:
            self._printout.drain()
            fix = "; ".join(["check that it runs", *licences, f"or name another in {PROGRAM_VARIABLE}"])
            raise RunError(f"{program.path} did not start ({self._printout.last_words or ended}): {fix}") from None
        self._printout.show()

    def _reply_within(self, seconds: float, kind: float = 0) -> Real | None:
        deadline = time.monotonic() + seconds
        nap, waited = _FIRST_SHARE * self._last_waits.get(kind, 0), 0.0
        while time.monotonic() < deadline:
            nap = min(max(nap, _SHORTEST_NAP), _LONGEST_NAP)
            time.sleep(nap)
            waited += nap
            reply = self._mailbox.collect()
            if reply is not None:
                self._last_waits[kind] = waited
                return reply
            nap = _NAP_SHARE * waited
            status = self._guard.poll()
            if status is not None:
                is_signal = sys.platform != "win32" and not 0 <= status <= _SIGNALLED
                raise Ended(f"signal {abs(status) % _SIGNALLED}" if is_signal else f"status {status}")
        return None


def _tell_to_end(guard: subprocess.Popen[bytes]) -> None:
    assert guard.stdin
    with suppress(OSError, ValueError):
        guard.stdin.write(b".")
