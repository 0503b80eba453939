"""Ctrl-C and SIGTERM end a command within 3 s, and it says how to go on.

Python acts on a signal only between its own instructions, and a plugin can swallow the exception. So a small process,
`watchdog.py`, hears of each signal through a pipe, and kills the command if that does not end by itself.
"""

import atexit
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from testbed.cli.main import Terminated


@contextmanager
def stoppable(to_the_end: bool, advice: str = "") -> Iterator[Callable[[str], None]]:
    """Gives a function that notes what runs now, which is reported if the process ends without a word.

    With `to_the_end`, the process is the command's own, and after a signal it stays watched until it exits.
    """
    stopping = False

    def stop(number: int, frame: object) -> None:
        """Only once, so that a second Ctrl-C cannot cut short the stopping of the workers."""
        nonlocal stopping
        if not stopping:
            stopping = True
            raise Terminated if number == signal.SIGTERM else KeyboardInterrupt

    try:
        with ExitStack() as stack:
            working_on = _nowhere
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    if signal.getsignal(number) not in (signal.SIG_IGN, None):
                        stack.callback(signal.signal, number, signal.signal(number, stop))
                if sys.platform != "win32":
                    with suppress(OSError):
                        working_on = stack.enter_context(_watchdog(advice))
            try:
                yield working_on
            finally:
                if stopping and to_the_end:
                    atexit.register(stack.pop_all().close)
    except KeyboardInterrupt as interrupt:
        raise type(interrupt)(*getattr(interrupt, "__notes__", ()), *filter(None, [advice])) from None


def _leave_signals_alone() -> None:
    """A process that a plugin forks and terminates must not pass for the command."""
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _nowhere(text: str, /) -> None:
    pass


@contextmanager
def _watchdog(advice: str) -> Iterator[Callable[[str], None]]:
    def working_on(text: str) -> None:
        with suppress(OSError):
            os.write(pipe, "".join(filter(str.isprintable, text[:500])).encode() + b"\n")

    words = [sys.executable, "-I", "-S", str(Path(__file__).with_name("watchdog.py")), str(os.getpid()), advice]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True) as watchdog:
        assert watchdog.stdin is not None
        os.set_blocking(pipe := watchdog.stdin.fileno(), False)
        before = signal.set_wakeup_fd(pipe, warn_on_full_buffer=False)
        os.register_at_fork(after_in_child=_leave_signals_alone)
        try:
            yield working_on
        finally:
            signal.set_wakeup_fd(before)
            watchdog.kill()
