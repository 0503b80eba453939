import os
import shutil
from pathlib import Path

import pytest

from testbed.schemes.matlab.program import PROGRAM_VARIABLE
from testbed.schemes.matlab.session import end_session


@pytest.fixture(scope="module", autouse=True)
def _no_interpreter_left():
    yield
    end_session()


@pytest.fixture
def octave(monkeypatch):
    """Octave serves the test, even where MATLAB is installed."""
    program = shutil.which("octave-cli")
    if program is None:
        stop = pytest.fail if os.environ.get("IRS_TESTBED_REQUIRE_OCTAVE") else pytest.skip
        stop("schemes in MATLAB are tested in GNU Octave, which is not installed: apt install octave")
    monkeypatch.setenv(PROGRAM_VARIABLE, program)
    return program


@pytest.fixture
def write(tmp_path):
    """Writes a function file from the lines of its body."""

    def function(name, *body, signature="result = {}(link)"):
        path = tmp_path / f"{name}.m"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join([f"function {signature.format(Path(name).name)}", *body, "end\n"]), "utf-8")
        return path

    return function
