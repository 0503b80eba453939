"""What every channel does on a band: its axis of subbands, its motion, its memory, and the shapes of a plugin."""

import pickle
import tracemalloc

import numpy as np
import pytest

import testbed
from testbed.channel.motion import PathSum, TurningPaths, towards
from testbed.channel.realisation import LinkPowers
from tests.support import channel_of, gaussian, point_of, relative_error

MODELS = ["rician", "cdl", "geometry"]
ARRAYS = {"bs.array": [2, 3], "ue.array": [1, 2], "irs.array": [5, 7]}
BS, UE, IRS = 6, 2, 35
ERRORS = {"bs.calibration.phase_deg": 20, "ue.calibration.gain_db": 2, "irs.calibration.phase_deg": 30}
MATRICES = ("h_ub", "h_ib", "h_ui", "cascade", "line_of_sight")
GAINS = LinkPowers(4, 0.5, 0.25)


class Echo(testbed.ChannelModel):
    """The links named in `delayed` come 40 ns late, and the others have no axis of subbands."""

    name = "echo"
    can_move = True
    delayed: tuple[str, ...] = ()
    extra_subbands: int = 0

    def draw(self, scene):
        rng = scene.random()
        late = np.exp(-2j * np.pi * np.append(scene.frequencies_hz, np.ones(self.extra_subbands)) * 40e-9)
        links = {"ub": gaussian(rng, BS, UE), "ib": gaussian(rng, BS, IRS), "ui": gaussian(rng, IRS, UE)}
        for name in self.delayed:
            links[name] = np.multiply.outer(late, links[name])

        def motion(seconds):
            return links["ub"] * np.exp(900j * seconds), links["ui"] * np.exp(-700j * seconds)

        return testbed.Realisation(*links.values(), motion=motion if self.speed_mps else None)


def source_of(model, subbands, *settings):
    band = {"ofdm.subbands": subbands} if subbands else {}
    return channel_of(ARRAYS, {"channel.model": model}, band, *settings, plugins=[Echo])


@pytest.mark.parametrize("model", [*MODELS, "echo"])
def test_one_subband_has_exactly_the_channel_of_no_band_and_the_middle_of_three_too(model):
    narrow, one, three = (source_of(model, count, ERRORS, {"channel.speed_mps": 9}).realise(2) for count in (0, 1, 3))
    for name in MATRICES:
        np.testing.assert_array_equal(getattr(one, name), getattr(narrow, name)[None], strict=True)
        assert getattr(three, name).shape == (3, *getattr(narrow, name).shape)
        assert relative_error(getattr(three, name)[1], getattr(narrow, name)) < 1e-9
    assert one.powers == narrow.powers
    assert three.powers == pytest.approx(narrow.powers, rel=1e-3)
    pattern, seconds = gaussian(np.random.default_rng(0), IRS), np.arange(30) * 1e-3
    expected = narrow.total(pattern, GAINS).at(seconds)
    np.testing.assert_array_equal(one.total(pattern, GAINS).at(seconds), expected[:, None], strict=True)


@pytest.mark.parametrize("on", [slice(None), slice(7, 8)])
@pytest.mark.parametrize("model", [*MODELS, "echo"])
def test_the_total_and_the_cascade_are_those_of_each_subband(model, on):
    channel, pattern = source_of(model, 4).realise(0), np.zeros(IRS, complex)
    pattern[on] = gaussian(np.random.default_rng(0), IRS)[on]
    np.testing.assert_allclose(channel.cascade, np.einsum("fnl,flm->flnm", channel.h_ib, channel.h_ui))
    reflected = np.einsum("l,flnm->fnm", pattern, channel.cascade)
    assert relative_error(channel.total(pattern, GAINS), 2 * channel.h_ub + 0.125**0.5 * reflected) < 1e-12


@pytest.mark.parametrize("errors", [{}, ERRORS], ids=["ideal", "errors"])
@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("model", [*MODELS, "echo"])
def test_a_moving_total_is_that_of_each_slot_and_subband(model, direction, errors):
    rng = np.random.default_rng(0)
    keys = {"channel.speed_mps": 30, "ofdm.spacing_khz": 480} | ({"channel.delayed": ["ui"]} if model == "echo" else {})
    channel = source_of(model, 3, keys, errors).realise(0)
    pattern, precoders = gaussian(rng, IRS), gaussian(rng, 3, UE if direction == "uplink" else BS, 2)
    seconds, exact = np.linspace(0, 0.016, 24), []
    for time in seconds:
        now = channel.sample(time, GAINS)
        totals = [now.h_ub[f] + now.h_ib[f] @ np.diag(pattern) @ now.h_ui[f] for f in range(3)]
        exact.append([towards(direction, totals[f]) @ precoders[f] for f in range(3)])
    assert relative_error(channel.motion(0)[1], channel.h_ui) < 1e-12
    precoded = channel.total(pattern, GAINS).precoded(precoders, direction)
    assert precoded.at(seconds).shape == np.shape(exact)
    assert relative_error(precoded.at(seconds), np.array(exact)) < 1e-5
    assert precoded.at(seconds[5]).shape == np.shape(exact[5])
    assert relative_error(precoded.at(seconds[5]), np.array(exact[5])) < 1e-5


@pytest.mark.parametrize("model", ["rician", "cdl"])
def test_a_moving_subband_is_the_narrowband_channel_of_its_own_carrier(model):
    keys = {"channel.speed_mps": 30} | {f"channel.{link}.delay_spread_ns": 0 for link in ("ub", "ui")}
    source = source_of(model, 2, keys, {"ofdm.spacing_khz": 480})
    ratio = 1 + source.band.offsets_hz[1] / 3.5e9
    spacings = {f"{node}.spacing": float(0.5 * ratio) for node in ("bs", "ue", "irs")}
    alone = source_of(model, 0, keys, spacings, {"channel.carrier_ghz": float(3.5 * ratio)})
    for found, expected in zip(source.realise(0).motion(0.02), alone.realise(0).motion(0.02), strict=True):
        turns = found[1] / expected  # All that is left is the link's common delay.
        np.testing.assert_allclose(turns, turns[0, 0] / abs(turns[0, 0]), rtol=1e-7)


@pytest.mark.parametrize("model", [*MODELS, "echo"])
def test_batches_shrink_as_subbands_grow(model):
    few, many = (source_of(model, count, {"channel.speed_mps": 3}).realise(0) for count in (4, 16))
    batches = [channel.total(np.ones(IRS), GAINS).batch for channel in (few, many)]
    assert batches[0] == pytest.approx(4 * batches[1], rel=0.1)


def test_calibration_errors_are_the_same_on_all_subbands():
    channel = source_of("cdl", 4, ERRORS).realise(0)
    factors = channel.cascade / channel.nominal.cascade
    np.testing.assert_allclose(factors, np.broadcast_to(factors[0], factors.shape))
    assert factors.std() > 0.1


@pytest.mark.parametrize("model", MODELS)
def test_block_starts_and_other_processes_keep_the_band(model):
    point = point_of(
        "perfect", {"channel.model": model, "channel.speed_mps": 3, "episode_blocks": 2, "ofdm.subbands": 3}
    )
    channel = point.channel.realise(0)
    starts = point.channel.block_starts(4, point.system)
    carried = pickle.loads(pickle.dumps(starts.carrying([1])))
    np.testing.assert_array_equal(carried.realise(1).h_ui, channel.motion(150 * point.system.timing.slot_us * 1e-6)[1])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(point.channel)).realise(0).h_ib, channel.h_ib)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(channel)).motion(0.1)[0], channel.motion(0.1)[0])


@pytest.mark.parametrize("subbands", [0, 1, 5])
def test_a_plugin_may_give_the_axis_link_by_link(subbands):
    keys = {"channel.carrier_ghz": 2.01, "channel.direct_loss_db": 20, "channel.speed_mps": 1}
    source = source_of("echo", subbands, keys, {"channel.delayed": ["ub", "ib"]})
    channel, flat = source.realise(0), source_of("echo", 0).realise(0)
    frequencies_hz = 2.01e9 + (source.band.offsets_hz if subbands else 0)
    late = np.exp(-2j * np.pi * frequencies_hz * 40e-9)
    expected_ub, expected_ui = np.multiply.outer(late / 10, flat.h_ub), np.multiply.outer(abs(late), flat.h_ui)
    np.testing.assert_allclose(channel.h_ib, np.multiply.outer(late, flat.h_ib), strict=True)
    for h_ub, h_ui in ((channel.h_ub, channel.h_ui), channel.motion(0)):
        np.testing.assert_allclose(h_ub, expected_ub, strict=True)
        np.testing.assert_allclose(h_ui, expected_ui, strict=True)


def test_a_flat_motion_and_line_of_sight_of_a_plugin_get_the_axis():
    class Turning(testbed.ChannelModel):
        name = "turning"

        def draw(self, scene):
            paths = PathSum(np.ones((8, 1), complex), np.ones((1, 4), complex), np.array([50.0]))
            h_ib = np.ones((8, 8))
            motion = TurningPaths(paths, paths)
            return testbed.Realisation(paths.at(0), h_ib, paths.at(0), motion=motion, model_line_of_sight=h_ib)

    channel = channel_of({"channel.model": "turning", "ofdm.subbands": 3}, plugins=[Turning]).realise(0)
    assert channel.line_of_sight.shape == (3, 8, 8)
    np.testing.assert_allclose(
        channel.total(np.ones(8), LinkPowers()).at(0.01), np.full((3, 8, 4), -9 + 0j), strict=True
    )


@pytest.mark.parametrize(("subbands", "wanted"), [(0, 1), (3, 3)])
def test_a_wrong_number_of_subbands_is_named(subbands, wanted):
    source = source_of("echo", subbands, {"channel.delayed": ["ib"], "channel.extra_subbands": 1})
    said = rf"h_ib must have the shape \(6, 35\), or \({wanted}, 6, 35\) .*frequencies_hz, not \({wanted + 1}, 6, 35\)"
    with pytest.raises(testbed.RunError, match=said):
        source.realise(0)


@pytest.mark.parametrize("model", MODELS)
def test_a_band_that_reaches_zero_hertz_is_refused(model):
    with pytest.raises(testbed.InputError, match=r"channel\.carrier_ghz: a band of 38\.16 MHz .* 0 Hz"):
        source_of(model, 4, {"channel.carrier_ghz": 0.019})


@pytest.mark.parametrize("speed", [0, 30])
@pytest.mark.parametrize("model", MODELS)
def test_the_memory_estimate_counts_the_subbands(model, speed):
    arrays = {"bs.array": [4, 8], "irs.array": [8, 8], "ofdm.subbands": 24, "episode_blocks": 800}
    point = point_of("perfect", arrays, ERRORS, {"channel.model": model, "channel.speed_mps": speed})
    tracemalloc.start()
    total = point.channel.realise(0).total(np.ones(64), LinkPowers())
    for second in range(4 if speed else 0):
        total.at(second + np.arange(total.batch) * 1e-6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < point.settings.channel.memory_bytes(point.system) < 4 * peak
