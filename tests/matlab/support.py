"""What the tests of MATLAB schemes share."""

import shlex
import sys
import time

import numpy as np
import pytest

import testbed
from testbed.emulator.records.columns import METRICS
from tests.support import ROOT, point_of

MINE = ROOT / "docs" / "examples" / "mine.m"
BAND = {"ofdm": {"subbands": 3}}
LOOK = "result = struct('direct', link.periods(ones(link.L, 1)), 'pattern', ones(link.L, 1));"
"""The shortest end of a scheme."""


def results_of(scheme, plugin, *settings, episode=0):
    """Each block of an episode. The interpreter stays for the next call, which also shows that nothing leaks."""
    point = point_of(scheme, *settings, plugins=[plugin])
    return list(point.episode(point.settings.schemes[0], episode))


def rows_of(scheme, plugin, *settings, episode=0):
    rows = [result.columns() for result in results_of(scheme, plugin, *settings, episode=episode)]
    return [{name: row[name] for name in METRICS} for row in rows]


def assert_same_rows(found, expected):
    assert found
    for row, other in zip(found, expected, strict=True):
        assert row == {name: value and pytest.approx(value, rel=1e-9) for name, value in other.items()}


def error_of(plugin, *settings):
    with pytest.raises(testbed.RunError) as caught:
        results_of(plugin.stem, plugin, *settings)
    return str(caught.value)


def rates(results, label):
    values = results.values("rate", label)
    assert np.isfinite(values).all()
    return list(values)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def write_program(path, script):
    """A launcher of this system's kind, which runs a Python script as its child."""
    path.parent.mkdir(exist_ok=True)
    if sys.platform == "win32":
        path = path.with_suffix(".bat")
        path.write_text(f'@"{sys.executable}" -I -S "{script}" %*\n@exit %errorlevel%\n')
    else:
        path.write_text(f'#!/bin/sh\n{shlex.join([sys.executable, "-I", "-S", str(script)])} "$@"\nexit $?\n')
        path.chmod(0o755)
    return path
