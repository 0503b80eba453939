"""`serve`, as a lab's own script sees it through pyserial and PyVISA."""

import json
import signal
import socket
import subprocess
import time

import numpy as np
import pytest
import pyvisa
import serial

import testbed
from testbed.channel.realisation import LinkPowers
from testbed.lab.serving import room
from testbed.lab.serving.server import serving
from tests.bench.support import SISO, needs_terminal
from tests.support import NOISELESS, command, loaded


def asked(surface, line):
    surface.write(line + b"\n")
    return surface.readline()


def instrument(resource):
    return pyvisa.ResourceManager("@py").open_resource(resource, read_termination="\n")


@pytest.mark.parametrize("surface_port", [None, 0], ids=["usual", "socket"])
def test_the_surface_speaks_the_panels_protocol_and_the_instrument_sees_it(surface_port):
    scenario = loaded(SISO, NOISELESS, {"irs.array": [2, 5], "ofdm.subbands": 3, "bs.array": [1, 2]})
    block, pattern = testbed.emulate(scenario), 1 - 2 * np.array([1, 0, 1, 0, 0, 0, 0, 1, 1, 1])
    truth = block.direct + np.einsum("k,ufknm->ufnm", pattern, block.cascade)
    with serving(scenario, True, 0, surface_port) as served:
        with serial.serial_for_url(served.port, timeout=5) as surface, instrument(served.resource) as meter:
            assert asked(surface, b"?pattern") == b"#0X000\n" and asked(surface, b"!0xa1C") == b"#OK\n"
            for ignored in b"!0x000\r", b"!0x00", b"!0x00G", b"\xff" * 70_000 + b"!0x000", b"?Nothing":
                assert asked(surface, ignored + b"\n?Pattern") == b"#0XA1C\n"
            assert asked(surface, b"?SerialNo").startswith(b"#SerNo:") and asked(surface, b"?Vext").endswith(b" V\n")
            channel = np.array(meter.query_ascii_values(":calculate1:data? sdata")).view(complex)
            np.testing.assert_allclose(channel, truth.ravel(), rtol=1e-9)
            assert float(meter.query("FREQ 5e9;READ?")) == pytest.approx(300 + 10 * np.log10(np.mean(abs(truth) ** 2)))
            assert meter.query("*IDN?").startswith("irs-testbed,")
            assert meter.query("WHAT?;SYST:ERR?;SYST:ERR?") == '-113,"Undefined header";+0,"No error"'
        with socket.create_connection(("127.0.0.1", int(served.resource.split("::")[2]))) as leaving:
            leaving.sendall(b"READ?\n" * 5 + b"A" * 200_000)
        with serial.serial_for_url(served.port, timeout=5) as surface, instrument(served.resource) as meter:
            surface.write(b"!Reset\n")
            assert surface.read_until(b"#READY!\n").endswith(b"#READY!\n")
            assert asked(surface, b"?Pattern") == b"#0X000\n" and meter.query("*OPC?") == "1"


class Clock:
    now = 0

    def perf_counter(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.mark.parametrize("fast", [False, True])
def test_a_command_and_a_report_take_the_scenarios_time(fast, monkeypatch):
    monkeypatch.setattr(room, "time", clock := Clock())
    served = room.Room(testbed.load("open_source_ris", {"measurement.delay_slots": "2 ms"}).points[0], fast)
    assert served.command(np.ones(256, int)) and clock.now == pytest.approx(0 if fast else 6.3e-3)
    served.powers_dbm()
    assert clock.now == pytest.approx(0 if fast else 8.4e-3)


def test_a_ue_moves_with_the_wall_clock_and_a_lost_command_changes_nothing(monkeypatch):
    monkeypatch.setattr(room, "time", clock := Clock())
    keys = {"channel.speed_mps": 1, "control.loss_probability": 1, "frame.tdd": "DDDSU"}
    (point,) = loaded(SISO, NOISELESS, keys).points
    served = room.Room(point, fast=True)
    assert not served.command(np.ones(12, int)) and not served.states.any()
    for seconds in (0.5, 4000):
        clock.now = seconds
        moved = point.realisation(0).sample(int(clock.now / 35.7e-6) * 35.7e-6, LinkPowers())
        assert served.channel().item() == pytest.approx((moved.h_ub + moved.h_ib @ moved.h_ui).item())


def test_each_reading_has_noise_of_its_own():
    served = room.Room(loaded(SISO, {"pilot_power_dbm": -20}).points[0], fast=True)
    assert np.var([served.channel().item() for _ in range(400)]) == pytest.approx(10**-6.9, rel=0.15)


def test_more_than_one_bit_and_a_port_in_use_are_refused(cli):
    assert "one bit for each control" in cli("serve", "paper_small").err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = cli("serve", "open_source_ris", "--instrument-port", taken.getsockname()[1])
    assert done.status == 2 and "cannot listen on port" in done.err


@needs_terminal
@pytest.mark.slow
def test_the_command_first_prints_where_it_is_and_ends_when_it_is_stopped():
    with subprocess.Popen(
        command("serve", "open_source_ris"), stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as served:
        try:
            where = json.loads(served.stdout.readline())
            with serial.Serial(where["port"], timeout=5) as surface, instrument(where["resource"]) as meter:
                began = time.perf_counter()
                assert asked(surface, b"!0x" + b"F" * 64) == b"#OK\n" and time.perf_counter() - began > 6e-3
                assert -100 < float(meter.query("READ?")) < -30
        finally:
            served.send_signal(signal.SIGTERM)
    assert served.returncode == 0 and list(where) == ["port", "resource"]
