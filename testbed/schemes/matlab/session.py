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
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from testbed.base.errors import RunError
from testbed.phy.radio import Radio
from testbed.schemes.link import Link
from testbed.schemes.matlab.code import Code
from testbed.schemes.matlab.interpreter import Ended, Interpreter
from testbed.schemes.matlab.shapes import plain
from testbed.schemes.matlab.wire import encode

_SIZES = "NMLUF"
_SETTINGS = [field.name for field in fields(Radio)] + ["band", "most_streams"]
_SESSIONS: dict[int, "Session"] = {}


@dataclass(eq=False)
class Shelf:
    """Where the interpreter keeps one copy's memory and tape. The number is used again once this is dropped."""

    number: int
    session: "Session"


class Run:
    """One training of one copy. Each method returns the function's next call, its result or its error."""

    def __init__(self, code: Code, options: dict[str, Any], link: Link, is_copy: bool) -> None:
        self.code = code
        self.radio = _radio_message(link)
        self._link = link
        self._remembers = "shelf" in link.memory
        self._shelf: Shelf = link.memory["shelf"] if self._remembers else _free_session().new_shelf()
        seed = link.seeds.generator("matlab").integers(2**32)
        clears = "persistent" in code.lasting_state
        self._order = ["train", self._shelf.number, code.name, options, seed, clears, is_copy, self._remembers]
        self._order += [link.slot]

    def start(self) -> list[Any]:
        return self._shelf.session.enter(self, [*self._order, None])

    def resume(self, outputs: list[Any], refusal: str = "") -> list[Any]:
        """Give the waiting call its outputs, or make it raise an error."""
        answer, session = ["answer", self._link.slot, refusal, outputs], self._shelf.session
        return session.send(self, answer) if session.waiting is self else session.enter(self, [*self._order, answer])

    def keep_memory(self, has_any: bool) -> None:
        """The BS takes an empty `link.memory` to mean that the next first request is fixed."""
        self._link.memory.clear()
        if has_any:
            self._link.memory["shelf"] = self._shelf


class Session:
    """An interpreter, with what it has loaded and the training that waits in it."""

    def __init__(self) -> None:
        support = {file.name: file.read_bytes() for file in Path(__file__).with_name("support").glob("*.m")}
        settings = "".join(f"    {name}\n" for name in [*_SIZES, *_SETTINGS])
        radio = f"classdef testbed_radio < handle\n  properties\n{settings}  end\nend\n"
        self.interpreter = Interpreter(support | {"testbed_radio.m": radio.encode()})
        self.waiting: Run | None = None
        self._shelves: weakref.WeakValueDictionary[int, Shelf] = weakref.WeakValueDictionary()
        self._folders: dict[Code, Path] = {}
        self._loaded: set[Code] = set()
        self._folder: Path | None = None
        self._radio = b""
        self._is_stuck = False

    def new_shelf(self) -> Shelf:
        shelf = Shelf(next(number for number in itertools.count(1) if number not in self._shelves), self)
        self._shelves[shelf.number] = shelf
        return shelf

    def enter(self, run: Run, order: list[Any]) -> list[Any]:
        """Call the function, once the interpreter is free and has its code and its radio."""
        self.unwind()
        if self._is_stuck:
            fix = "call the link outside `try`, or rethrow the error testbed:leave"
            raise RunError(f"{run.code.file} cannot take turns on a band, as it catches every error and goes on: {fix}")
        self._load(run)
        if run.radio != self._radio:
            self.send(run, run.radio)
            self._radio = run.radio
        return self.send(run, order)

    def unwind(self) -> None:
        """Make the waiting training leave. If it will not, the interpreter is closed."""
        if self.waiting and self.send(self.waiting, ["leave"]) != ["ready"]:
            self._is_stuck = True
            self.interpreter.close()

    def send(self, run: Run, message: list[Any] | bytes) -> list[Any]:
        self.waiting = None
        try:
            reply = self.interpreter.exchange(message if isinstance(message, bytes) else encode(message))
        except Ended as ended:
            cause = "the code called exit or quit, crashed, or was killed"
            raise RunError(f"the interpreter ended ({ended}) in {run.code.file}: {cause}") from None
        if reply[0] == "error":
            raise RunError(self._error_text(run.code, *reply[1:]))
        self.waiting = run if reply[0] == "call" else None
        return reply

    def _load(self, run: Run) -> None:
        """Schemes in one folder share their parsed functions, unless a file was edited between their loading."""
        code = run.code
        if code in self._loaded:
            return
        if code not in self._folders:
            self._folders[code] = code.runnable_in(self.interpreter.scratch / f"code{len(self._folders)}")
        folder, files = self._folders[code], dict(code.files)
        edited = any(files.get(file, content) != content for other in self._loaded for file, content in other.files)
        if edited or folder != self._folder:
            self._loaded, self._folder = set(), None
            self.send(run, ["load", folder, os.pathsep not in str(folder)])
        self._folder = folder
        self._loaded.add(code)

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
            message = parsed[3]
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


def _radio_message(link: Link) -> bytes:
    sizes = dict(zip(_SIZES, (link.bs.size, link.ue.size, link.irs.size, *link.link_axes), strict=True))
    return encode(["radio", sizes | {name: plain(getattr(link, name)) for name in _SETTINGS}])
