"""The drivers, against devices that were written separately from the protocols' descriptions."""

import socket
import sys
import time

import numpy as np
import pytest
import serial

import testbed
from tests.bench.devices import MeterDevice, PanelDevice
from tests.bench.support import PANEL, QUICKLY, SISO, assert_true, dbm_under, lab, needs_terminal
from tests.support import command, loaded, read_csv, started

pytestmark = needs_terminal
READINGS = 35
"""The reference, 33 of the search, and that of its pattern."""


def at(number, fault):
    return lambda count: fault if count == number else None


def from_on(number, fault):
    return lambda count: fault if count >= number else None


def measured(folder):
    return [
        (row["block"], row["power_dbm"], row["gain_db"], row["readings"]) for row in read_csv(folder / "blocks.csv")
    ]


def test_each_bit_reaches_its_element_and_the_setup_comes_first(tmp_path):
    setup = {"bench.receiver.setup": ["*RST", "FREQ 5.5 GHz", "*OPC?"]}
    with lab(greeting=True) as (panel, meter, keys):
        results = testbed.bench(loaded(PANEL, keys, setup), tmp_path)
    assert assert_true(tmp_path) == READINGS
    assert results.values("gain_db", "greedy") == pytest.approx([dbm_under(panel.grid) - dbm_under(np.zeros(256))])
    assert meter.received[:6] == ["*CLS", "*RST", "FREQ 5.5 GHz", "*OPC?", "SYST:ERR?", "READ?"]
    assert b"!0x" + b"8000" * 16 in panel.received


@pytest.mark.parametrize("fault", ["silent", "silent_applied", "garbled", ("slow", 0.15), ("slow", 0.35)], ids=str)
def test_a_surface_that_fails_once_is_asked_again_and_no_reading_is_of_another_pattern(fault, tmp_path):
    # After the late reply the surface stays a little slow, so that a stale confirmation would come in time.
    with lab(lambda count: fault if count == 5 else ("slow", 0.02) if 5 < count < 9 else None) as (_, _, keys):
        assert testbed.bench(loaded(PANEL, keys), tmp_path).complete
    assert assert_true(tmp_path) == READINGS


def test_no_value_is_asked_for_again(tmp_path):
    with lab(meter_fault=at(5, "no_value")) as (_, _, keys):
        assert testbed.bench(loaded(PANEL, keys), tmp_path).complete
    assert assert_true(tmp_path) == READINGS


FATAL = {
    "silent surface": ({"panel_fault": from_on(40, "silent")}, r"surface on /dev/.* did not confirm !0x[0-9A-F]{64}"),
    "unplugged surface": ({"panel_fault": at(40, "unplug")}, r"lost the surface on /dev/.* sent !0x"),
    "silent meter": ({"meter_fault": at(40, "silent")}, r"instrument at TCPIP.* did not answer READ\? in 0.2 s"),
    "slow meter": ({"meter_fault": at(40, ("slow", 0.8))}, r"did not answer READ\?"),
    "garbled meter": ({"meter_fault": at(40, "garbled")}, r"answered READ\? with .* not one number"),
    "truncated meter": ({"meter_fault": at(40, "truncated")}, r"broke off its answer|did not answer"),
    "unplugged meter": ({"meter_fault": at(40, "unplug")}, r"instrument at TCPIP.*READ\?"),
    "no value": ({"meter_fault": from_on(40, "no_value")}, "no value"),
    "overflow": ({"meter_fault": from_on(40, "overflow")}, "overflow"),
}


@pytest.mark.parametrize(
    "case", [name if "unplugged" in name else pytest.param(name, marks=pytest.mark.slow) for name in FATAL]
)
def test_a_device_that_fails_halfway_is_named_and_resuming_repeats_no_reading(case, tmp_path):
    (faults, message), two = FATAL[case], PANEL | {"blocks": 2}
    with lab(**faults) as (_, _, keys), pytest.raises(testbed.RunError, match=message):
        testbed.bench(loaded(two, keys), tmp_path / "cut")
    kept = assert_true(tmp_path / "cut")
    assert READINGS < kept < 2 * READINGS and len(measured(tmp_path / "cut")) == 1
    with lab() as (_, meter, keys):
        testbed.bench(loaded(two, keys), tmp_path / "cut", resume=True)
        assert kept + len(meter.received) == assert_true(tmp_path / "cut") == 2 * READINGS
        testbed.bench(loaded(two, keys), tmp_path / "whole")
    assert measured(tmp_path / "cut") == measured(tmp_path / "whole")


@pytest.mark.slow
def test_after_a_kill_the_recording_is_whole_and_the_bench_goes_on(cli, tmp_path):
    with lab(meter_fault=at(20, "silent")) as (_, meter, keys):
        (tmp_path / "lab.yaml").write_text(loaded(PANEL, keys, {"bench.receiver.timeout_s": 100}).to_yaml())
        with started(command("bench", "lab.yaml", "--out", "b"), None, cwd=tmp_path) as process:
            while len(meter.received) < 21 and process.poll() is None:
                time.sleep(0.01)
        assert assert_true(tmp_path / "b") == 20
        with (tmp_path / "b" / "recording.journal").open("ab") as journal:
            journal.write(b"half a reading")
        assert cli("bench", "lab.yaml", "--out", "b", "--resume").status == 0
        assert assert_true(tmp_path / "b") == READINGS == len(meter.received) - 1
    assert "already holds results" in cli("bench", "lab.yaml", "--out", "b").err


def test_a_device_that_is_missing_busy_or_another_is_named_and_leaves_no_folder(tmp_path):
    def refusal(*settings):
        with pytest.raises(testbed.RunError) as error:
            testbed.bench(loaded(PANEL, keys, *settings), tmp_path / str(len(list(tmp_path.iterdir()))))
        return str(error.value)

    with lab() as (panel, _, keys), socket.create_server(("127.0.0.1", 0)) as mute:
        assert "cannot open the surface on" in refusal({"bench.surface.port": str(tmp_path / "ttyUSB0")})
        with serial.Serial(panel.port, exclusive=True):
            assert "close any other program" in refusal()
        number = mute.getsockname()[1]
        assert "has said nothing" in refusal({"bench.surface.port": f"socket://127.0.0.1:{number}"})
        assert "cannot open the instrument" in refusal({"bench.receiver.resource": "meter"})
        assert "Undefined header" in refusal({"bench.receiver.setup": ["FRQ 5 GHz"]})
        assert not list(tmp_path.iterdir())
        mute.close()
        assert "cannot reach" in refusal({"bench.receiver.resource": f"TCPIP::127.0.0.1::{number}::SOCKET"})
        assert "has 256 controls, and the scenario 64" in refusal({"irs.array": [8, 8]})
        assert "measurement.mode is samples" in refusal({"measurement": {}})


def test_a_network_analysers_points_are_the_subbands(tmp_path):
    analyser = {"bench.receiver.query": "CALC:DATA? SDATA", "bench.receiver.reply": "complex", "irs.array": [16, 16]}
    with PanelDevice() as panel, MeterDevice(lambda: [0.01 + 0.02j, -0.03j]) as meter:
        keys = SISO | analyser | {"bench.surface.port": panel.port, "bench.receiver.resource": meter.resource} | QUICKLY
        results = testbed.bench(loaded(keys, {"ofdm.subbands": 2}), tmp_path / "a")
        with pytest.raises(testbed.RunError, match=r"gave 2 complex values.* is 1 x 1 x 1 x 1"):
            testbed.bench(loaded(keys), tmp_path / "b")
    assert np.load(tmp_path / "a" / "recording.npz")["readings"][0].tolist() == [0.01 + 0.02j, -0.03j]
    assert results.values("power_dbm", "static") == pytest.approx([30 + 10 * np.log10(7e-4)])


def test_without_the_extra_one_message_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(testbed.InputError, match="needs the extra lab"):
        testbed.bench(loaded(PANEL, {"bench.surface.port": "a", "bench.receiver.resource": "b"}), tmp_path)
