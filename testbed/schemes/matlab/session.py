"""The trainings that share one interpreter. Each thread that runs blocks has one.

An interpreter has no coroutines, so only one training can wait inside its call to `link`. When another needs to run,
that one is unwound by an error. It goes on later by starting again, with the same memory and random numbers, while the
interpreter answers its earlier calls from a tape and checks that they are the same. On one link nothing is run twice.
"""

import itertools
import os
import tempfile
import threading
import time
import weakref
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from testbed.base import cpu
from testbed.base.errors import RunError
from testbed.phy.types import Real
from testbed.schemes.link import Link
from testbed.schemes.matlab.calls import CALLS
from testbed.schemes.matlab.code import Code
from testbed.schemes.matlab.failures import failure_text
from testbed.schemes.matlab.interpreter import Ended, Interpreter
from testbed.schemes.matlab.library import bridge_files
from testbed.schemes.matlab.program import Program, find_program
from testbed.schemes.matlab.setups import Setup
from testbed.schemes.matlab.wire import decode, encode

_LOAD, _SET_UP, _TRAIN, _LEAVE, _OUTPUT, _OUTPUTS, _REFUSAL = range(1, 8)
"""How an order begins. A few plain numbers follow, which Octave reads much faster than a value, and then any value."""
_READY, _DONE, _FAILED, _STUCK = range(0, -4, -1)
"""How a reply begins, unless it is a call, which begins with its place in `CALLS`, from 1."""
_MOST_SETUPS = 32
_SESSIONS: dict[int, "Session"] = {}
_FAILED_STARTS: dict[int, "_FailedStart"] = {}


class Call(NamedTuple):
    """The function waits in one of the link's."""

    name: str
    arguments: list[Any]


class Result(NamedTuple):
    """The function has returned."""

    value: Any


class _FailedStart(NamedTuple):
    program: Program
    message: str
    until: float
    """When to try again, on the monotonic clock."""


@dataclass(eq=False)
class Shelf:
    """Where the interpreter keeps one copy's memory and tape. The number is used again once this is dropped."""

    number: int
    session: "Session"


class Run:
    """One training of one copy. Each method lets the function go on to its next call or its end."""

    def __init__(self, setup: Setup, link: Link) -> None:
        self.setup = setup
        self._link = link
        remembers = "shelf" in link.memory
        self._shelf: Shelf = link.memory["shelf"] if remembers else _free_session().new_shelf()
        self._start = self._shelf.number, link.seeds.generator("matlab").integers(2**32), link.slot, remembers

    def start(self) -> Call | Result:
        with cpu.not_counted():
            return self._step(self._shelf.session.enter(self, _joined(self._start)))

    def answer(self, outputs: list[Any]) -> Call | Result:
        return self._resume(_OUTPUT, outputs[0]) if len(outputs) == 1 else self._resume(_OUTPUTS, outputs)

    def refuse(self, message: str) -> Call | Result:
        """Make the waiting call raise an error."""
        return self._resume(_REFUSAL, message)

    def _resume(self, kind: int, value: Any) -> Call | Result:
        with cpu.not_counted():
            answer, session = _joined((kind, self._link.slot), encode(value)), self._shelf.session
            if session.waiting is self:
                return self._step(session.send(self, answer))
            return self._step(session.enter(self, _joined(self._start, answer)))

    def _step(self, reply: Real) -> Call | Result:
        """A call or a result ends with the CPU seconds of the function's own code, since its start or its last call."""
        if reply[0] > 0 or reply[0] == _DONE:
            cpu.count(reply[-1])
        if reply[0] > 0:
            return Call(CALLS[int(reply[0]) - 1], decode(reply[1:]))
        if reply[0] != _DONE:
            raise _stuck(self)
        # The BS takes an empty memory to mean that the next first request is fixed.
        self._link.memory.clear()
        if reply[1]:
            self._link.memory["shelf"] = self._shelf
        return Result(decode(reply[2:]))


class Session:
    """An interpreter, with what it has loaded and the training that waits in it."""

    def __init__(self, program: Program) -> None:
        self._files = bridge_files(program.is_octave)
        self.interpreter = Interpreter(program, self._files)
        self.waiting: Run | None = None
        self._shelves: weakref.WeakValueDictionary[int, Shelf] = weakref.WeakValueDictionary()
        self._folders: dict[Code, Path] = {}
        self._loaded: set[Code] = set()
        self._folder: Path | None = None
        self._last: Setup | None = None
        self._setups: list[Setup] = []
        self._is_stuck = False

    def new_shelf(self) -> Shelf:
        shelf = Shelf(next(number for number in itertools.count(1) if number not in self._shelves), self)
        self._shelves[shelf.number] = shelf
        return shelf

    def enter(self, run: Run, start: Real) -> Real:
        """Call the function, once the interpreter is free and has its code and its setup."""
        self.unwind()
        if self._is_stuck:
            raise _stuck(run)
        self._load(run)
        return self.send(run, _joined((_TRAIN, self._set_up(run)), start))

    def unwind(self) -> None:
        """Make the waiting training leave."""
        if self.waiting:
            self.send(self.waiting, _joined((_LEAVE,)))

    def send(self, run: Run, order: Real) -> Real:
        """The reply. An error in the interpreter is raised, and one that is stuck is closed."""
        self.waiting, code = None, run.setup.code
        try:
            reply = self.interpreter.exchange(order)
        except Ended as ended:
            cause = "the code called exit or quit, crashed, or was killed"
            raise RunError(f"the interpreter ended ({ended}) in {code.file}: {cause}") from None
        if reply[0] == _FAILED:
            raise RunError(self._error_text(code, *decode(reply[1:])))
        if reply[0] == _STUCK:
            self._is_stuck = True
            self.interpreter.close()
        self.waiting = run if reply[0] > 0 else None
        return reply

    def _load(self, run: Run) -> None:
        """Unless the last training was this scheme's, with these options, undo what that one left behind.

        Schemes in one folder share their parsed functions, unless a file was edited between their loading.
        """
        code, before = run.setup.code, self._last
        if before and (before.code, before.options) == (code, run.setup.options):
            return
        if code not in self._folders:
            self._folders[code] = code.runnable_in(self.interpreter.scratch / f"code{len(self._folders)}")
        folder = self._folders[code]
        locked = before.code.locked_functions if before else []
        variables = before.code.environment_variables if before else []
        is_new = folder != self._folder or bool(locked) or not before
        if code not in self._loaded:
            is_new |= any(map(code.disagrees_with, self._loaded))
        order = {
            "folder": folder,
            "fits_path": os.pathsep not in str(folder),
            "is_new": is_new,
            "locked": locked,
            "variables": variables,
            "values": [self.interpreter.environment.get(name, "") for name in variables],
        }
        self._last, self._folder = None, folder
        self.send(run, _joined((_LOAD,), encode(order)))
        self._last = run.setup
        self._loaded = {code} if is_new else self._loaded | {code}

    def _set_up(self, run: Run) -> int:
        """The number under which the interpreter has the run's setup."""
        if run.setup not in self._setups:
            if len(self._setups) == _MOST_SETUPS:
                self._setups.clear()
            self.send(run, _joined((_SET_UP, len(self._setups) + 1), encode(run.setup.as_struct())))
            self._setups.append(run.setup)
        return self._setups.index(run.setup) + 1

    def _error_text(self, code: Code, message: str, files: list[str], lines: Any) -> str:
        scratch = self.interpreter.scratch
        bridge = {scratch / file for file in self._files}
        stack = [(file, line) for file, line in zip(files, lines.ravel(), strict=True) if Path(file) not in bridge]
        return failure_text(message, stack, code, self._folders[code])


def thread_session() -> Session:
    """This thread's. It is started if there is none, or if its interpreter has ended.

    After a failed start, the next is not tried for as long as that one took. So not every block waits for a licence.
    """
    thread = threading.get_ident()
    session = _SESSIONS.get(thread)
    if session and session.interpreter.is_running:
        return session
    began = time.monotonic()
    program = find_program()
    failed = _FAILED_STARTS.get(thread)
    if failed and failed.program == program and began < failed.until:
        raise RunError(failed.message)
    try:
        session = _SESSIONS[thread] = Session(program)
    except OSError as error:
        fix = f"make room in {tempfile.gettempdir()}, or use fewer workers"
        raise RunError(f"cannot start the MATLAB interpreter ({error}): {fix}") from error
    except RunError as error:
        now = time.monotonic()
        _FAILED_STARTS[thread] = _FailedStart(program, str(error), now + (now - began))
        raise
    return session


def end_session() -> None:
    """Stop this thread's interpreter, if it has one, and wait until it is gone."""
    _FAILED_STARTS.pop(threading.get_ident(), None)
    session = _SESSIONS.pop(threading.get_ident(), None)
    if session:
        session.interpreter.close()


def kill_session(thread: int) -> None:
    """Stop another thread's interpreter, even in the middle of a training, which then fails."""
    _FAILED_STARTS.pop(thread, None)
    session = _SESSIONS.pop(thread, None)
    if session:
        session.interpreter.kill()


def _free_session() -> Session:
    """A training that an earlier episode left waiting must not fail this one, whatever it does as it is unwound."""
    session = thread_session()
    with suppress(RunError):
        session.unwind()
    return thread_session()


def _joined(*parts: Any) -> Real:
    return np.concatenate(parts, dtype=float)


def _stuck(run: Run) -> RunError:
    fix = "call the link outside `try`, or rethrow the error testbed:leave"
    return RunError(f"{run.setup.code.file} cannot take turns on a band, as it catches every error and goes on: {fix}")
