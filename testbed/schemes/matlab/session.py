"""The trainings that share one interpreter. Each thread that runs blocks has one.

An interpreter has no coroutines, so only one training can wait inside its call to `link`. When another needs to run,
that one is unwound by an error. It goes on later by starting again, with the same memory and random numbers, while the
interpreter answers its earlier calls from a tape and checks that they are the same. On one link nothing is run twice.
"""

import itertools
import os
import re
import threading
import weakref
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from testbed.base.errors import RunError
from testbed.base.text import normalise
from testbed.phy.types import Real
from testbed.schemes.link import Link
from testbed.schemes.matlab.calls import CALLS
from testbed.schemes.matlab.code import Code
from testbed.schemes.matlab.interpreter import Ended, Interpreter
from testbed.schemes.matlab.setups import Setup, constants_class
from testbed.schemes.matlab.wire import decode, encode

_LOAD, _SET_UP, _TRAIN, _LEAVE, _OUTPUT, _OUTPUTS, _REFUSAL = range(1, 8)
"""How an order begins. A few plain numbers follow, which Octave reads much faster than a value, and then any value."""
_READY, _DONE, _FAILED, _STUCK = range(0, -4, -1)
"""How a reply begins, unless it is a call, which begins with its place in `CALLS`, from 1."""
_MOST_SETUPS = 32
_RETYPE = "retype the line, which has a typeset space, quote or dash"
_SESSIONS: dict[int, "Session"] = {}


class Call(NamedTuple):
    """The function waits in one of the link's."""

    name: str
    arguments: list[Any]


class Result(NamedTuple):
    """The function has returned."""

    value: Any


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
        return self._step(self._shelf.session.enter(self, _joined(self._start)))

    def answer(self, outputs: list[Any]) -> Call | Result:
        return self._resume(_OUTPUT, outputs[0]) if len(outputs) == 1 else self._resume(_OUTPUTS, outputs)

    def refuse(self, message: str) -> Call | Result:
        """Make the waiting call raise an error."""
        return self._resume(_REFUSAL, message)

    def _resume(self, kind: int, value: Any) -> Call | Result:
        answer, session = _joined((kind, self._link.slot), encode(value)), self._shelf.session
        if session.waiting is self:
            return self._step(session.send(self, answer))
        return self._step(session.enter(self, _joined(self._start, answer)))

    def _step(self, reply: Real) -> Call | Result:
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

    def __init__(self) -> None:
        support = {file.name: file.read_bytes() for file in Path(__file__).with_name("support").glob("*.m")}
        self.interpreter = Interpreter(support | {"testbed_constants.m": constants_class().encode()})
        self.waiting: Run | None = None
        self._shelves: weakref.WeakValueDictionary[int, Shelf] = weakref.WeakValueDictionary()
        self._folders: dict[Code, Path] = {}
        self._loaded: set[Code] = set()
        self._folder: Path | None = None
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
        """Schemes in one folder share their parsed functions, unless a file was edited between their loading."""
        code = run.setup.code
        if code in self._loaded:
            return
        if code not in self._folders:
            self._folders[code] = code.runnable_in(self.interpreter.scratch / f"code{len(self._folders)}")
        folder, files = self._folders[code], dict(code.files)
        edited = any(files.get(file, content) != content for other in self._loaded for file, content in other.files)
        if edited or folder != self._folder:
            self._loaded, self._folder = set(), None
            self.send(run, _joined((_LOAD, os.pathsep not in str(folder)), encode(folder)))
        self._folder = folder
        self._loaded.add(code)

    def _set_up(self, run: Run) -> int:
        """The number under which the interpreter has the run's setup."""
        if run.setup not in self._setups:
            if len(self._setups) == _MOST_SETUPS:
                self._setups.clear()
            self.send(run, _joined((_SET_UP, len(self._setups) + 1), encode(run.setup.as_struct())))
            self._setups.append(run.setup)
        return self._setups.index(run.setup) + 1

    def _error_text(self, code: Code, message: str, files: list[str], lines: Any) -> str:
        """The message, with the lines of the user's files that led to it, the deepest first."""
        places = [
            f"{Path(file).relative_to(self._folder)}, line {line:.0f}"
            for file, line in zip(files, lines.ravel(), strict=True)
            if self._folder
            and Path(file).is_relative_to(self._folder)
            and Path(file).parent != self.interpreter.scratch
            if line > 0
        ]
        parsed = re.match(r"parse error near line (\d+) of file ([^\n]*)\s+([^\n]*)", message)
        if parsed:
            message = parsed[3] if normalise(message) == message else f"{parsed[3]}: {_RETYPE}"
            places.insert(0, f"{Path(parsed[2]).name}, line {parsed[1]}")
        return f"{' '.join(message.split())} ({', called from '.join(dict.fromkeys(places)) or code.file})"


def thread_session() -> Session:
    """This thread's. It is started if there is none, or if its interpreter has ended."""
    session = _SESSIONS.get(threading.get_ident())
    if session is None or not session.interpreter.is_running:
        try:
            session = _SESSIONS[threading.get_ident()] = Session()
        except OSError as error:
            raise RunError(
                f"cannot start the MATLAB interpreter ({error}): check TMPDIR, or use fewer workers"
            ) from error
    return session


def end_session() -> None:
    """Stop this thread's interpreter, if it has one, and wait until it is gone."""
    session = _SESSIONS.pop(threading.get_ident(), None)
    if session:
        session.interpreter.close()


def kill_session(thread: int) -> None:
    """Stop another thread's interpreter, even in the middle of a training, which then fails."""
    session = _SESSIONS.pop(thread, None)
    if session:
        session.interpreter.kill()


def _free_session() -> Session:
    """A training that an earlier episode left waiting must not fail this one, whatever it does as it is unwound."""
    with suppress(RunError):
        thread_session().unwind()
    return thread_session()


def _joined(*parts: Any) -> Real:
    return np.concatenate(parts, dtype=float)


def _stuck(run: Run) -> RunError:
    fix = "call the link outside `try`, or rethrow the error testbed:leave"
    return RunError(f"{run.setup.code.file} cannot take turns on a band, as it catches every error and goes on: {fix}")
