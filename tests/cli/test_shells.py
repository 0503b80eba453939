"""What the commands print suits the console that shows it, and the shell into which it is pasted."""

import io
import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from testbed.base.shell import command_line
from testbed.cli.main import COMMANDS, main
from tests.support import ROOT, command

NAME = "结果 Łódź"
SCENARIO = f"{NAME}/{NAME}.yaml"
DESK = """
import testbed

class Desk(testbed.SurfaceDriver):
    name = "desk"
    def set(self, states): pass

class Meter(testbed.ReceiverDriver):
    name = "meter"
    def read(self): return -50.0
"""
ON_THE_DESK = [
    *("--set", "bench={surface: desk, receiver: meter}", "--set", "measurement=power"),
    *("--set", f"schemes=[{{name: greedy, label: {NAME}}}]", "--set", "irs.can_switch_off=false", "--set", "ue=1x1"),
]
USES = {
    "run": [SCENARIO, "--workers", "1", "--out", f"{NAME}/new"],
    "timeline": [SCENARIO, "--svg", f"{NAME}/block.svg"],
    "band": [SCENARIO, "--set", "ofdm.subbands=2", "--metric", "rate", "--out", f"{NAME}/band"],
    "check": [SCENARIO, "--set", "fingerprint=true", "--update"],
    "plot": [NAME, "--metric", "rate"],
    "table": [NAME],
    "compare": [NAME, NAME],
    "validate": [SCENARIO],
    "export": [SCENARIO, f"{NAME}/channels.npz"],
    "tune": [SCENARIO, "--out", f"{NAME}/tuned.yaml", "--minutes", "0.001", "--workers", "1"],
    "dataset": [SCENARIO, f"{NAME}/set.npz", "--scheme", NAME, "--workers", "1"],
    "bench": [SCENARIO, "--out", f"{NAME}/bench", "--plugin", f"{NAME}/desk.py", *ON_THE_DESK],
    "serve": [SCENARIO, "--set", "irs.phase_bits=1"],
    "fit": [f"{NAME}/recording.npz", f"{NAME}/twin.npz"],
    "list": ["--plugin", f"{NAME}/mine.py"],
    "schema": ["--out", f"{NAME}/schema.json"],
    "contract": ["--plugin", f"{NAME}/mine.py"],
}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_name_that_the_console_cannot_encode_stops_no_command(cli, monkeypatch, name):
    Path(NAME).mkdir()
    Path(SCENARIO).write_text(f"blocks: 2\nschemes: [no_irs, {{name: all_zero, label: {NAME}}}]", "utf-8")
    Path(NAME, "mine.py").write_bytes((ROOT / "docs" / "examples" / "random_patterns.py").read_bytes())
    Path(NAME, "desk.py").write_text(DESK, "utf-8")
    states = np.random.default_rng(0).integers(2, size=(40, 4))
    np.savez(f"{NAME}/recording.npz", states=states, readings=(states @ [1, 2j, 3, 4j] + 1) / 1e4)
    monkeypatch.setattr("testbed.cli.serve.time", Mock(sleep=Mock(side_effect=KeyboardInterrupt)))
    assert cli("run", SCENARIO, "--workers", 1, "--out", NAME).status == 0
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", console)
        assert main([name, *USES[name]]) == 0
    if name in ("plot", "band"):
        assert rb"\u7ed3\u679c \u0141" + "ód".encode("cp1252") in console.buffer.getvalue()


def test_a_closed_pipe_does_not_stop_plain_text():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command("schema"), stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_powershell_calls_a_quoted_program_and_expands_nothing(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    line = command_line([r"C:\Ada King\python.exe", r"\\lab\d$\runs", "a`b", "“c”"])
    assert line == r'& "C:\Ada King\python.exe" "\\lab\d`$\runs" "a``b" "`“c`”"'
