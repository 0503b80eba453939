"""Which interpreter this machine has, and how it is started."""

import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from testbed.base.errors import RunError
from testbed.base.text import parse_number

PROGRAM_VARIABLE = "IRS_TESTBED_MATLAB"
LIMIT_VARIABLE = "IRS_TESTBED_MATLAB_START_SECONDS"
SCRATCH_VARIABLE = "IRS_TESTBED_SCRATCH"
_START_SECONDS = 120
_PROGRAMS = ("matlab", "octave-cli", "octave")
_SERVE = f"addpath(getenv('{SCRATCH_VARIABLE}')); testbed_serve(getenv('{SCRATCH_VARIABLE}'))"
_OCTAVE_SETTINGS = (
    "crash_dumps_octave_core(false); "
    "warning('off', 'Octave:shadowed-function'); "
    "warning('off', 'octave:get_input:invalid_utf8'); "
)


@dataclass(frozen=True)
class Program:
    """MATLAB or Octave, with the time that it has to start."""

    path: str
    start_seconds: float

    @property
    def is_octave(self) -> bool:
        return "octave" in Path(self.path).name.lower()

    @property
    def command(self) -> list[str]:
        if self.is_octave:
            options = ["--no-window-system", "--norc", "--no-history", "--quiet"]
            return [self.path, *options, "--eval", _OCTAVE_SETTINGS + _SERVE]
        # On Windows the program is a launcher, which must stay for as long as MATLAB does.
        options = ["-wait"] if sys.platform == "win32" else []
        return [self.path, *options, "-singleCompThread", "-batch", _SERVE]


def find_program() -> Program:
    """The one that the environment names, or else the first on the PATH. A RunError says what to install."""
    chosen = os.environ.get(PROGRAM_VARIABLE)
    path = next(filter(None, map(shutil.which, [chosen] if chosen else _PROGRAMS)), None)
    if path is None and chosen:
        raise RunError(f"{PROGRAM_VARIABLE} is '{chosen}', which is no program: set it to that of Octave or MATLAB")
    if path is None:
        install = "install GNU Octave (`apt install octave`, `brew install octave`, or from octave.org)"
        fix = f"put `octave-cli` or `matlab` on the PATH, or name it in {PROGRAM_VARIABLE}"
        raise RunError(f"a scheme in MATLAB needs an interpreter: {install} or MATLAB, and {fix}")
    return Program(str(Path(path).absolute()), _start_seconds())


def _start_seconds() -> float:
    try:
        seconds = parse_number(os.environ.get(LIMIT_VARIABLE) or str(_START_SECONDS), "s")
    except ValueError as error:
        raise RunError(f"{LIMIT_VARIABLE}: {error}") from None
    if seconds <= 0:
        raise RunError(f"{LIMIT_VARIABLE} is {seconds}: set it to the seconds that a start may take, more than 0")
    return seconds
