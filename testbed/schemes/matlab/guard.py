"""The program that an interpreter runs under. Its arguments are the interpreter's scratch folder and its command.

Standard input is a pipe from the worker. When a byte comes, or when the pipe closes because the worker has ended, the
interpreter is killed, whatever it is doing, with all that it has started. The exit status is the interpreter's.
"""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

_SIGNALLED = 128
_TRIES = 20
_RETRY_SECONDS = 0.05

if sys.platform == "win32":
    _SUSPENDED = 0x4
    _EXTENDED_LIMITS = 9
    _KILL_ON_CLOSE = 0x2000

    class _Limits(ctypes.Structure):
        """JOBOBJECT_EXTENDED_LIMIT_INFORMATION of 64-bit Windows, of which only the flags are set."""

        _fields_ = (("times", ctypes.c_int64 * 2), ("flags", ctypes.c_uint32), ("rest", ctypes.c_uint64 * 15))

    def _start(command: list[str], folder: str) -> tuple[subprocess.Popen[bytes], Callable[[], None]]:
        """The interpreter, and what kills its job. matlab.exe only launches MATLAB, so it joins before it runs."""
        kernel = ctypes.windll.kernel32
        kernel.CreateJobObjectW.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        limits = _Limits(flags=_KILL_ON_CLOSE)
        if not kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)):
            raise ctypes.WinError()
        interpreter = subprocess.Popen(command, stdin=subprocess.DEVNULL, cwd=folder, creationflags=_SUSPENDED)
        process = ctypes.c_void_p(interpreter._handle)  # type: ignore[attr-defined]
        if not kernel.AssignProcessToJobObject(job, process):
            error = ctypes.WinError()
            interpreter.kill()
            raise error
        ctypes.windll.ntdll.NtResumeProcess(process)
        return interpreter, lambda: kernel.TerminateJobObject(job, 1)

else:
    _PR_SET_PDEATHSIG = 1

    def _start(command: list[str], folder: str) -> tuple[subprocess.Popen[bytes], Callable[[], None]]:
        """The interpreter, and what kills its process group."""
        interpreter = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, cwd=folder, process_group=0, preexec_fn=_end_with_guard
        )
        return interpreter, lambda: os.killpg(interpreter.pid, signal.SIGKILL)

    def _end_with_guard() -> None:
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


def guard(scratch: str, command: list[str]) -> int:
    def kill(*_: object) -> None:
        with suppress(OSError):
            kill_all()

    def follow() -> None:
        os.read(0, 1)
        kill()

    try:
        interpreter, kill_all = _start(command, scratch)
        signal.signal(signal.SIGTERM, kill)
        threading.Thread(target=follow, daemon=True).start()
        status = interpreter.wait()
        kill()
    except OSError as error:
        print(error, flush=True)
        status = 1
    _remove(scratch)
    # Windows gives a crash an unsigned status that sys.exit cannot take.
    return ctypes.c_int(status).value if status >= 0 else _SIGNALLED - status


def _remove(scratch: str) -> None:
    """Windows keeps a folder until the processes that were killed in it have gone."""
    for _ in range(_TRIES):
        shutil.rmtree(scratch, ignore_errors=True)
        if not os.path.exists(scratch):  # noqa: PTH110
            return
        time.sleep(_RETRY_SECONDS)


if __name__ == "__main__":
    sys.exit(guard(sys.argv[1], sys.argv[2:]))
