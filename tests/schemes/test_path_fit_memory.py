"""The memory that path_fit is expected to need, against what it takes."""

import tracemalloc

import pytest

from testbed.base.errors import InputError
from testbed.emulator.memory import block_bytes
from tests.support import emulate, events, point_of


def traced(point, entry):
    tracemalloc.start()
    try:
        return point.emulate(entry, 0), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "arrays",
    [{"bs.array": "2x2", "irs.array": "16x16"}, {"bs.array": "16x16", "irs.array": "2x2"}],
    ids=["large surface", "large BS"],
)
def test_the_estimate_covers_the_peak_of_the_longest_training(arrays):
    weak = {"ue.array": "1x5", "bs.power_dbm": -20, "frame.coherence_slots": 50_000, "seed": 2000}
    point = point_of({"name": "path_fit", "max_paths": 4}, arrays, weak)
    (entry,) = point.settings.schemes
    emulate("path_fit")
    result, peak = traced(point, entry)
    assert result.budget["pilot"] > 700
    assert peak < block_bytes(point.system, point.settings.channel, entry.scheme, point.settings.design) < 2 * peak


def test_the_estimate_covers_the_peak_of_the_scattering_fit():
    rich = {"channel": {"model": "cdl"}, "irs.array": "12x16", "bs.power_dbm": 50, "frame.coherence_slots": 400}
    point = point_of({"name": "path_fit", "max_paths": 2}, rich)
    (entry,) = point.settings.schemes
    point.emulate(entry, 0)
    result, peak = traced(point, entry)
    assert any(record.node == "bs" for record in events(result, "pilot"))
    assert peak < block_bytes(point.system, point.settings.channel, entry.scheme, point.settings.design) < 4 * peak


@pytest.mark.parametrize("arrays", [{"bs.array": "1x2", "irs.array": "8x8"}, {"bs.array": "8x8", "irs.array": "2x2"}])
def test_the_estimate_covers_a_long_training_on_a_band(arrays):
    weak = {"ue.array": "1x5", "bs.power_dbm": -50, "frame.coherence_slots": 50_000, "seed": 2000}
    point = point_of({"name": "path_fit", "max_paths": 4}, arrays, weak, {"ofdm": {"subbands": 12}})
    (entry,) = point.settings.schemes
    emulate("path_fit")
    result, peak = traced(point, entry)
    assert result.budget["pilot"] > 300
    assert peak < block_bytes(point.system, point.settings.channel, entry.scheme, point.settings.design) < 4 * peak


@pytest.mark.parametrize(
    "keys",
    [{"bs.array": "1x2", "irs.array": "16x20"}, {"bs.array": "8x8", "irs.array": "16x16", "ofdm": {"subbands": 6}}],
)
@pytest.mark.slow
def test_the_estimate_covers_the_longest_search_of_the_cascade(keys):
    rich = {"ue.array": "1x1", "channel": {"model": "rayleigh"}, "tx_snr_db": -30, "frame.coherence_slots": 50_000}
    point = point_of("path_fit", keys, rich)
    (entry,) = point.settings.schemes
    emulate("path_fit", {"ue.array": "1x1"})
    result, peak = traced(point, entry)
    assert result.budget["pilot"] > 120
    assert peak < block_bytes(point.system, point.settings.channel, entry.scheme, point.settings.design) < 8 * peak


@pytest.mark.parametrize(
    ("search", "keys"),
    [
        ("hops", {"ue.array": "1x1", "bs.array": "1x1", "irs.array": "8x8", "ofdm": {"subbands": 8}}),
        ("hops", {"ue.array": "1x2", "ue.count": 3, "design": "gradient", "bs.array": "4x4", "irs.array": "8x8"}),
        ("cascade", {"ue.array": "4x4", "bs.array": "4x4", "irs.array": "8x8", "channel": {"model": "rayleigh"}}),
    ],
    ids=["hops on one antenna", "hops with several UEs", "cascade on many antennas"],
)
def test_the_estimate_covers_a_long_forced_search(search, keys):
    weak = {"tx_snr_db": -20} if search == "cascade" else {"bs.power_dbm": -20}
    entry = {"name": "path_fit", "search": search}
    point = point_of(entry, keys, weak, {"frame.coherence_slots": 20_000, "seed": 2000})
    emulate(entry)
    (entry,) = point.settings.schemes
    result, peak = traced(point, entry)
    assert result.budget["pilot"] > 700
    assert peak < block_bytes(point.system, point.settings.channel, entry.scheme, point.settings.design) < 4 * peak


def test_four_ues_with_four_antennas_on_a_band_and_a_large_surface_are_within_the_limit():
    keys = {"bs.array": "4x8", "ue.array": "2x2", "ue.count": 4, "irs.array": "32x32", "ofdm": {"subbands": 12}}
    point = point_of("path_track", keys, {"design": "gradient", "frame.coherence_slots": 2800})
    settings = point.settings
    assert block_bytes(point.system, settings.channel, settings.schemes[0].scheme, settings.design) < 4 << 30


def test_arrays_whose_pilots_and_grids_pass_the_limit_are_refused():
    huge = {"bs.array": "1x1", "ue.array": "16x16", "irs.array": "256x256", "frame.coherence_slots": 2400}
    assert point_of("all_zero", huge).settings.irs.array == (256, 256)
    with pytest.raises(InputError, match=r"one block of path_fit needs about 1\d\.\d GiB"):
        point_of("path_fit", huge)
