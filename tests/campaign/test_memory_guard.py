"""The estimate of a block's memory, against the peak that each component really reaches."""

import tracemalloc

import pytest

import testbed
from testbed.campaign.tasks import Task
from testbed.campaign.workers.packing import pack
from testbed.channel.base import ImportedModel
from testbed.emulator.air.receiver import PilotReceiver
from testbed.emulator.memory import block_bytes
from testbed.scenario.catalogue import BUILT_IN
from tests.emulator.test_copies import OneByOne as OneLink
from tests.support import DESIGNERS, WITHOUT_OPTIONS, emulate, point_of

WAYS = ("downlink", "uplink")
LONG = {"frame.coherence_slots": 3000}
SHAPES = {
    "cascade": {"bs.array": "8x8", "ue.array": "2x4", "irs.array": "8x8"},
    "patterns": {"bs.array": "1x2", "ue.array": "1x1", "irs.array": "16x16"},
    "antennas": {"bs.array": "16x16", "ue.array": "4x4", "irs.array": "1x2"},
}


def share_of_estimate(scheme, *settings):
    point = point_of(scheme, LONG, *settings)
    (entry,), keys = point.settings.schemes, point.settings
    tracemalloc.start()
    try:
        point.emulate(entry, 0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    return peak / block_bytes(point.system, keys.channel, entry.scheme, keys.design, keys.script)


def assert_covered(scheme, keys, shapes):
    """The first block loads libraries. No estimate may be too small, and not all of them far too large."""
    emulate(scheme, keys, {"irs.array": "2x2"})
    assert 0.03 < max(share_of_estimate(scheme, keys, shape) for shape in shapes) < 1


@pytest.mark.parametrize("name", WITHOUT_OPTIONS)
@pytest.mark.slow
def test_every_scheme(name):
    assert_covered(name, {}, SHAPES.values())


@pytest.mark.parametrize("name", DESIGNERS.names)
def test_every_designer(name):
    assert_covered("perfect", {"design.method": name}, [SHAPES["antennas"], {"irs.array": "2x3", "bs.array": "4x8"}])


@pytest.mark.parametrize("speed", [0, 3])
@pytest.mark.parametrize(
    "name", [model.name for model in BUILT_IN[testbed.ChannelModel] if not issubclass(model, ImportedModel)]
)
def test_every_drawn_channel(name, speed):
    keys = {
        "channel.model": name,
        "channel.speed_mps": speed,
        "irs.calibration.phase_deg": 3,
        "frame.coherence_slots": 500,
    }
    assert_covered("no_irs", keys, [*SHAPES.values(), {"bs.array": "1x2", "ue.array": "8x8", "irs.array": "2x2"}])


@pytest.mark.parametrize(
    ("scheme", "keys"),
    [
        ("obo", {"script": [{"action": "drop_command", "count": 10**6}]}),
        ("obo", {"control.loss_probability": 1}),
        ("obo", SHAPES["cascade"] | {"irs.can_switch_off": False}),
        ("all_zero", SHAPES["cascade"] | {"irs.stuck_elements": list(range(63)), "irs.stuck_phase_deg": None}),
    ],
    ids=["scripted losses", "random losses", "no off state", "one element left"],
)
def test_faults(scheme, keys):
    emulate(scheme)
    assert 0.3 < share_of_estimate(scheme, keys) < 1


BAND = {"ofdm": {"subbands": 12}, "bs.array": "4x4", "irs.array": "4x4"}


@pytest.mark.parametrize("name", [*WITHOUT_OPTIONS, OneLink()], ids=lambda one: getattr(one, "name", one))
@pytest.mark.slow
def test_every_scheme_on_a_band(name):
    assert_covered(name, {}, [BAND])


@pytest.mark.parametrize("name", DESIGNERS.names)
def test_every_designer_on_a_band(name):
    assert_covered("perfect", {"design.method": name}, [BAND | {"irs.array": "2x2"}])


MOVING = {"frame.coherence_slots": 300, "channel.speed_mps": 3}
UES = {"ue.count": 12, "ue.array": "1x2", "bs.array": "4x8", "irs.array": "4x4", "ofdm.subbands": 2}


@pytest.mark.parametrize(
    ("scheme", "keys"),
    [
        *((name, {}) for name in WITHOUT_OPTIONS),
        *(("perfect", {"design": name, "frame.data": way}) for name in ("gradient", "alternating") for way in WAYS),
        *(
            (
                "all_zero",
                MOVING | {"frame.data": way, "receiver.mode": mode},
            )
            for way in WAYS
            for mode in ("ideal", "pilots")
        ),
    ],
    ids=str,
)
@pytest.mark.slow
def test_several_ues(scheme, keys):
    emulate(scheme, keys, {"irs.array": "2x2", "ue.count": 2})
    assert 0.01 < share_of_estimate(scheme, UES, keys) < 1


def test_twelve_ues_on_a_band_are_far_within_the_limit():
    keys = {"bs": "8x4", "ue": {"array": "1x4", "count": 12}, "irs": "12x12", "ofdm.subbands": 24, "design": "gradient"}
    point = point_of("path_fit", keys, {"frame.coherence_slots": 1120, "channel": "cdl"})
    (entry,), settings = point.settings.schemes, point.settings
    assert block_bytes(point.system, settings.channel, entry.scheme, settings.design) < 1.5 * 2**30


@pytest.mark.parametrize(
    ("scheme", "keys"),
    [
        ("path_fit", {"bs.power_dbm": 0, "ue.array": "2x2", "frame.coherence_slots": 600}),
        ("csm", {}),
        ("static", {"bs.power_dbm": -40}),
        ("perfect", {"max_streams": 1}),
        *(
            (name, {"channel.speed_mps": 3, "receiver": mode, "frame.data": way, "frame.coherence_slots": 600})
            for name, mode in (("static", "ideal"), ("static", "pilots"), ("perfect", "pilots"))
            for way in WAYS
        ),
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_estimate_for_several_ues_is_close(scheme, keys):
    shape = {"channel": {"model": "cdl"}, "design": "gradient", "ofdm.subbands": 4, "irs.array": "6x8"}
    emulate(scheme, shape, keys, {"irs.array": "2x2", "ue.count": 2})
    assert 0.2 < share_of_estimate(scheme, UES, shape, keys) < 1


CELL = {"frame": {"tdd": {}, "data": "both", "coherence_slots": 14_000}, "bs.array": "4x8", "ue.array": "4x4"}


@pytest.mark.parametrize("band", [{}, {"ofdm.subbands": 6, "ue.array": "1x2"}], ids=["one subcarrier", "a band"])
@pytest.mark.parametrize(("speed", "period"), [(0, None), (0, 10**9), (3, None), (3, 10**9)])
@pytest.mark.slow
def test_the_pilot_receiver_in_a_tdd_cell(speed, period, band):
    keys = {"receiver": {"mode": "pilots", "period_slots": period}, "channel.speed_mps": speed}
    assert_covered("perfect", keys, [CELL | band])


def test_a_still_channels_receiver_holds_no_more_for_a_longer_block(monkeypatch):
    held, bits = [], PilotReceiver.bits
    monkeypatch.setattr(PilotReceiver, "bits", lambda self: held.append(len(self._heard["data"])) or bits(self))
    emulate("perfect", CELL, {"receiver": {"mode": "pilots", "period_slots": 10**9}})
    assert held == [1, 1]


def test_scripted_losses_that_pass_the_limit_are_refused():
    with pytest.raises(testbed.InputError, match=r"GiB.*drop fewer commands"):
        point_of("no_irs", {"frame.coherence_slots": 10**7, "script": [{"action": "drop_command", "count": 10**9}]})


class Hungry(testbed.Scheme):
    name = "hungry"
    layers: int = 2
    width: int = 10

    def train(self, link):
        raise NotImplementedError

    def memory_bytes(self, radio):
        return self.layers * self.width * radio.timing.coherence_slots


@pytest.mark.parametrize(
    ("keys", "driver"),
    [
        ({"frame.coherence_slots": 10**7, "schemes.hungry.width": 300, "bs.array": "8x8"}, "frame.coherence_slots"),
        ({"schemes.hungry.width": 10**9, "schemes.hungry.layers": 3, "irs.array": "8x8"}, "schemes.0.width"),
        ({"blocks": 10**8, "episode_blocks": 10**8}, "episode_blocks"),
        ({"schemes": ["obo"], "irs.array": "200x200", "frame.coherence_slots": 10**6}, "irs.array"),
    ],
)
def test_a_refusal_names_the_key_that_drives_the_memory(keys, driver):
    with pytest.raises(testbed.InputError, match=f"GiB: lower {driver} ") as refusal:
        point_of("hungry", keys, plugins=[Hungry])
    assert [problem.key for problem in refusal.value.problems] == [driver]


def test_a_long_episode_is_handed_out_without_listing_its_blocks():
    point = point_of("no_irs", {"blocks": 2 * 10**6, "episode_blocks": 10**6})
    task = Task(0, point, {1: [0]})
    pack(Task(0, point_of("no_irs"), {0: [0]}))
    tracemalloc.start()
    try:
        pack(task)
        assert task.describe() == "blocks 1000000 to 1999999 of no_irs"
        assert tracemalloc.get_traced_memory()[1] < 4e6
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ls", "greedy", "perfect"])
@pytest.mark.parametrize(
    "keys", [{"irs.tile": [2, 2]}, {"irs.coupling": "dipoles"}, {"irs.coupling": {}, "irs.tile": [2, 1]}]
)
def test_tiles_states_and_coupling(name, keys, tmp_path):
    table = "frequency_ghz,state,gain_db,phase_deg\n3,0,-1,0\n4,0,-1,50\n3,1,-2,100\n4,1,-2,200"
    (tmp_path / "cell.csv").write_text(table)
    shapes = [SHAPES["cascade"], SHAPES["patterns"], BAND, BAND | {"irs.array": "8x8", "ue.count": 2}]
    assert_covered(name, keys | {"irs.states.file": tmp_path / "cell.csv"}, shapes)
