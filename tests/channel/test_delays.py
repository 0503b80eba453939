"""Each model's delays and squint against theory, and the warnings of a band that does not suit them."""

from pathlib import Path

import numpy as np
import pytest

import testbed
from testbed.channel.delays import delay_span, delay_warnings
from tests.support import ROOT, channel_of, gaussian, read_csv, relative_error

C = 299_792_458.0
SINGLE = {"bs.array": [1, 1], "ue.array": [1, 1], "irs.array": [1, 1]}
BAND = {"ofdm.subbands": 24}
BANDWIDTH_HZ = 38.16e6
HEADER = "phase,{},power_dbm,aoa_az,aoa_el,aod_az,aod_el\n"


def correlations(model, link, subbands, draws):
    """The mean of h(f_k) conj(h(f_0)) over the power, for three links with the same keys; and f_k - f_0."""
    source = channel_of(
        SINGLE, {"channel": {"model": model, "ub": link, "ib": link, "ui": link}, "ofdm.subbands": subbands}
    )
    drawn = [source.realise(k) for k in range(draws)]
    links = [zip((one.h_ub, one.h_ib, one.h_ui), one.powers, strict=True) for one in drawn]
    samples = np.array([h[:, 0, 0] / power**0.5 for three in links for h, power in three])
    return (samples * samples[:, :1].conj()).mean(axis=0), source.band.offsets_hz - source.band.offsets_hz[0]


def paths(*delays, power_dbm=0, azimuth=0):
    return "".join(f"0,{delay},{power_dbm},{azimuth},0,{azimuth},0\n" for delay in delays)


@pytest.fixture
def traced(tmp_path):
    def source(*settings, title="delay", **lists):
        keys = {"channel.model": "rays", "channel.carrier_ghz": 3.5}
        for link in ("ub", "ib", "ui"):
            text = lists.get(link, paths(0))
            keys[f"channel.{link}"] = str(tmp_path / f"{link}.csv")
            Path(keys[f"channel.{link}"]).write_text(text if "phase" in text else HEADER.format(title) + text, "utf-8")
        return channel_of(SINGLE, BAND, keys, *settings)

    return source


@pytest.mark.parametrize("profile", ["A", "D"])
def test_a_cdl_profile_has_the_frequency_correlation_of_its_table(profile):
    rows = read_csv(ROOT / "tests" / "reference" / "cdl" / f"cdl_{profile.lower()}.csv")
    delays_s = np.array([40e-9 * float(row["delay_norm"]) + 15e-9 for row in rows])
    powers = np.array([10 ** (float(row["power_db"]) / 10) for row in rows])
    found, apart_hz = correlations("cdl", {"profile": profile, "delay_spread_ns": 40, "delay_ns": 15}, 5, 130)
    downlink = np.exp(-2j * np.pi * np.outer(apart_hz, delays_s)) @ powers / powers.sum()
    assert abs(found.conj() - downlink).max() < 3 / 390**0.5


def test_rician_has_the_frequency_correlation_of_its_exponential_profile():
    found, apart_hz = correlations("rician", {"distance_m": 9, "k_factor_db": -3, "delay_spread_ns": 30}, 8, 300)
    k_factor, turn = 10**-0.3, 2j * np.pi * apart_hz
    expected = np.exp(-turn * 9 / C) * (k_factor + 1 / (1 + turn * 30e-9)) / (k_factor + 1)
    assert abs(found - expected).max() < 3 / 900**0.5


def test_a_geometric_subband_is_the_narrowband_channel_of_the_same_arrays_at_its_frequency():
    keys = {"channel.model": "geometry", "channel.speed_mps": 5}
    source = channel_of(keys, {"ofdm.subbands": 2, "ofdm.spacing_khz": 960})
    channel = source.realise(0)
    for subband, ratio in enumerate((1 + source.band.offsets_hz / 3.5e9).tolist()):
        spacings = {f"{node}.spacing": 0.5 * ratio for node in ("bs", "ue", "irs")}
        alone = channel_of(keys, spacings, {"channel.carrier_ghz": 3.5 * ratio}).realise(0)
        for found, expected in zip((channel.h_ib, *channel.motion(0.3)), (alone.h_ib, *alone.motion(0.3)), strict=True):
            assert relative_error(found[subband], expected) < 1e-9


def test_a_geometric_surface_squints_to_the_angle_whose_sine_goes_with_the_wavelength():
    def cascade(angle, band):
        ue = [3000 * float(np.cos(angle)), 3000 * float(np.sin(angle)), 0]
        channel = {"model": "geometry", "position_m": {"irs": [0, 0, 0], "bs": [3000, 0, 0], "ue": ue}}
        channel |= {"facing_deg": {"irs": 0}, "ib": {"nlos_paths": 0}, "ui": {"nlos_paths": 0}}
        return channel_of(SINGLE, {"irs.array": [1, 64], "channel": channel}, band).realise(0).cascade[..., 0, 0]

    aimed, band = np.radians(40), {"ofdm.subbands": 3, "ofdm.spacing_khz": 240}
    pattern = np.exp(-1j * np.angle(cascade(aimed, {})))
    ratios = 1 + np.array([-1, 0, 1]) * 1272 * 240e3 / 3 / 3.5e9

    def gains(angle):
        elements = cascade(angle, band)
        return abs(elements @ pattern) / abs(elements).sum(axis=1)

    slip = np.pi * np.sin(aimed) * (ratios[0] - 1)
    edge = abs(np.sin(64 * slip / 2) / (64 * np.sin(slip / 2)))
    assert edge < 0.6
    assert gains(aimed) == pytest.approx([edge, 1, edge], abs=2e-3)
    for subband, ratio in enumerate(ratios):
        assert gains(np.arcsin(np.sin(aimed) / ratio))[subband] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("title", "delay", "keys"),
    [
        ("delay", 1e-7, {}),
        ("delay_ns", 100, {}),
        ("ToA (µs)", 0.1, {}),
        ("delayNs", 100, {}),
        ("tau [ms]", 1e-4, {}),
        ("delay", 100, {"channel.delay_unit": "ns"}),
        ("time_ns", 100, {"channel.columns.delay": "time_ns"}),
    ],
)
def test_two_equal_paths_fade_at_odd_multiples_of_half_over_their_delay(traced, title, delay, keys):
    megahertz = {"ofdm.subcarriers": 124, "ofdm.spacing_khz": 250, "ofdm.subbands": 31}
    source = traced(megahertz, keys, title=title, ub=paths(delay, 2 * delay, power_dbm=-10))
    gains, offsets_hz = abs(source.realise(0).h_ub[:, 0, 0]), source.band.offsets_hz
    assert list(offsets_hz[gains < 1e-9]) == [-15e6, -5e6, 5e6, 15e6]
    np.testing.assert_allclose(gains, 0.02 * abs(np.cos(np.pi * offsets_hz * 1e-7)), atol=1e-12)


@pytest.mark.parametrize(("direction", "sign"), [("uplink", -1), ("downlink", 1)])
def test_traced_delays_add_and_an_element_nearer_to_both_ends_is_earlier(traced, direction, sign):
    keys = {"irs.array": [1, 4], "channel.direction": direction, "channel.carrier_ghz": 2}
    source = traced(keys, ib=paths(30e-9, azimuth=30), ui=paths(50e-9, azimuth=90))
    cascade = source.realise(0).cascade[:, :, 0, 0]
    step_hz = BANDWIDTH_HZ / 24
    delays_s = sign * np.angle(cascade[1] / cascade[0]) / (2 * np.pi * step_hz)
    np.testing.assert_allclose(delays_s, 80e-9 - np.arange(4) * 0.5 * (0.5 + 1) / 2e9, rtol=1e-9)


def test_the_factory_has_its_own_delays(shared):
    folder = shared / "data" / "factory-60ghz"
    files = {"ub": "Info_BM.txt", "ib": "Info_BR.txt", "ui": "Info_RM.txt"}
    keys = {f"channel.{link}": str(folder / name) for link, name in files.items()}
    keys |= {"channel.model": "rays", "channel.carrier_ghz": 60}
    source = channel_of(keys, BAND)
    channel = source.realise(0)
    for link, name in files.items():
        phase, delay, power = np.loadtxt((folder / name).read_text().split("<ue>")[0].splitlines()).T[:3]
        gains = 10 ** ((power - 30) / 20) * np.exp(1j * np.radians(phase))
        downlink = np.exp(-2j * np.pi * np.outer(source.band.offsets_hz, delay)) @ gains
        assert relative_error(getattr(channel, f"h_{link}")[:, 0, 0], downlink.conj()) < 1e-12
    one = channel_of(keys, {"ofdm.subbands": 1}).realise(5)
    np.testing.assert_array_equal(one.cascade[0], channel_of(keys).realise(5).cascade)
    assert not delay_span(source).flat
    assert not list(delay_warnings(source))


def test_the_span_is_the_shortest_that_holds_nine_tenths_of_the_cascade(traced):
    # The cascade has a quarter each at 1, 1.2, 4 and 4.2 us, and a hundredth of that 50 us later.
    source = traced(ib=paths(1e-6, 4e-6), ui=paths(0, 0.2e-6) + paths(50e-6, power_dbm=-20))
    assert delay_span(source).seconds == pytest.approx(3.2e-6)
    subbands, prefix = delay_warnings(source)
    assert subbands[0] == "ofdm.subbands"
    assert "spans 3.2 us" in subbands[1] and "only 629 ns" in subbands[1] and "to 123 or more" in subbands[1]
    assert prefix[0] == "ofdm.spacing_khz"
    assert "cyclic prefix of 2.38 us" in prefix[1] and "under 22.3" in prefix[1]


def test_the_advised_subbands_are_the_fewest_that_do(traced):
    lists = {"ib": paths(0, 1e-6)}
    assert "to 39 or more" in dict(delay_warnings(traced({"ofdm.subbands": 38}, **lists)))["ofdm.subbands"]
    assert not list(delay_warnings(traced({"ofdm.subbands": 39}, **lists)))


def test_the_span_of_very_many_paths_is_that_of_their_profile():
    links = {"channel.ib": {"nlos_paths": 5000, "k_factor_db": -100}, "channel.ui.nlos_paths": 0}
    assert delay_span(channel_of(SINGLE, BAND, links)).seconds == pytest.approx(100e-9 * np.log(10), rel=0.05)


def test_the_delays_of_a_geometry_are_those_in_its_matrices():
    keys = {"channel.model": "geometry", "channel.ib.nlos_paths": 2}
    source = channel_of(SINGLE, BAND, keys)
    channel = source.realise(0)
    delays_s, powers = channel.delays.ib
    expected = np.exp(-2j * np.pi * np.outer(3.5e9 + source.band.offsets_hz, delays_s)) @ powers**0.5
    assert relative_error(channel.h_ib[:, 0, 0], abs(channel.line_of_sight[0, 0, 0]) * expected) < 1e-9


@pytest.mark.parametrize("model", ["rician", "cdl", "geometry"])
def test_the_defaults_get_no_warning(model):
    assert not list(delay_warnings(channel_of(BAND, {"channel.model": model})))
    assert not list(delay_warnings(channel_of({"channel.model": model})))


def test_a_list_without_delays_or_with_doubtful_ones_is_named(traced):
    bare = "phase,power_dbm,aoa_az,aod_az\n0,0,0,0\n"
    ((key, message),) = delay_warnings(traced(ub=bare, ib=bare, ui=bare))
    assert key == "ofdm.subbands" and "no delays" in message and "delay column" in message
    assert not list(delay_warnings(traced({"ofdm.subbands": 1}, ub=bare, ib=bare, ui=bare)))
    assert delay_span(traced(title="time", ib=paths(1, 2))).flat
    assert "ub.csv has no delays" in dict(delay_warnings(traced(ub=bare, ib=paths(1e-8))))["channel.columns"]
    assert "a delay of 50 s" in dict(delay_warnings(traced(ib=paths(50))))["channel.delay_unit"]


class Taps(testbed.ChannelModel):
    """Independent taps of equal power on the link to the BS, which does not tell its delays."""

    name = "taps"
    delays_ns: tuple[float, ...] = (0,)

    def draw(self, scene):
        rng = scene.random()
        turns = np.exp(-2j * np.pi * np.outer(scene.offsets_hz, self.delays_ns) * 1e-9)
        h_ib = np.tensordot(turns, gaussian(rng, len(self.delays_ns), 8, 8), 1)
        return testbed.Realisation(gaussian(rng, 8, 4), h_ib, gaussian(rng, 8, 4))


def taps(delays_ns, subbands=24):
    keys = {"channel.model": "taps", "channel.delays_ns": list(delays_ns), "ofdm.subbands": subbands}
    return channel_of(keys, plugins=[Taps])


def test_the_span_of_a_plugin_comes_from_its_samples():
    assert delay_span(taps([500, 600, 700])).seconds == pytest.approx(200e-9, abs=2 / BANDWIDTH_HZ)
    assert not list(delay_warnings(taps([500, 600, 700])))
    assert delay_span(taps([0, 100], subbands=4)) == (None, False, False)
    assert "no delays" in dict(delay_warnings(taps([0])))["ofdm.subbands"]
    long = taps(range(0, 2000, 17))
    assert delay_span(long).seconds is None
    assert "may span more than the 629 ns" in dict(delay_warnings(long))["ofdm.subbands"]
