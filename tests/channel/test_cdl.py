"""The clustered delay lines against their tables, theory, and a separate implementation's rates."""

import numpy as np
import pytest
from scipy.special import j0

import testbed
from testbed.channel.models.cdl import RayLink, doppler_shifts, draw_rays
from testbed.channel.models.cdl_profiles import PROFILES, RAY_OFFSETS
from testbed.channel.subbands import Subbands
from testbed.phy.arrays import PlanarArray, Spacing
from testbed.phy.band import Ofdm
from tests.support import LARGE, ROOT, channel_of, read_csv, reference, relative_error

CDL = {"channel.model": "cdl"}
ANGLES = ("aod", "aoa", "zod", "zoa")


def rays_of(name, turn_deg=0, seed=0):
    return draw_rays(np.random.default_rng(seed), PROFILES[name], turn_deg)


@pytest.mark.parametrize("name", PROFILES)
def test_the_tables_are_the_standards(name):
    folder, profile = ROOT / "tests" / "reference" / "cdl", PROFILES[name]
    rows = read_csv(folder / f"cdl_{name.lower()}.csv")
    for kind, kept in (("specular", profile.specular), ("laplacian", profile.clusters)):
        columns = ("power_db", *(f"{angle}_deg" for angle in ANGLES), "delay_norm")
        assert list(kept) == [tuple(float(row[key]) for key in columns) for row in rows if row["kind"] == kind]
    (spreads,) = (row for row in read_csv(folder / "spreads.csv") if row["model"] == name)
    assert profile.spreads_deg == tuple(float(spreads[f"c_{key}_deg"]) for key in ("asd", "asa", "zsd", "zsa"))
    assert tuple(float(row["offset"]) for row in read_csv(folder / "ray_offsets.csv")[::2]) == RAY_OFFSETS


@pytest.mark.parametrize("name", PROFILES)
def test_each_cluster_has_the_power_angles_and_spreads_of_its_row(name):
    profile, rays = PROFILES[name], rays_of(name)
    table, first = np.array([*profile.specular, *profile.clusters]), len(profile.specular)
    shares = 10 ** (table[:, 0] / 10) / np.sum(10 ** (table[:, 0] / 10))
    powers = abs(rays.gains) ** 2
    np.testing.assert_allclose([*powers[:first], *powers[first:].reshape(-1, 20).sum(axis=1)], shares)
    angles = np.degrees(rays[1:5]).T * [1, 1, -1, -1] + [0, 180, 90, 90]
    clusters = angles[first:].reshape(-1, 20, 4)
    np.testing.assert_allclose([*angles[:first], *clusters.mean(axis=1)], table[:, 1:5], atol=1e-9)
    np.testing.assert_array_equal(rays.delays, [*table[:first, 5], *np.repeat(table[first:, 5], 20)])
    np.testing.assert_allclose(clusters.std(axis=1) / profile.spreads_deg, 1, rtol=1e-3)
    assert abs(np.mean([np.corrcoef(cluster.T)[0, 1] for cluster in clusters])) < 0.2


def test_each_end_is_turned_by_up_to_turn_deg():
    turns = np.degrees([np.array(rays_of("D", 60, seed)[1:3])[:, 0] for seed in range(300)]) + np.array([0, 360])
    assert (turns.min(axis=0) < -55).all() and (turns.max(axis=0) > 55).all() and abs(turns).max() <= 60
    assert abs(np.corrcoef(turns.T)[0, 1]) < 0.2


@pytest.mark.parametrize("band", [None, Ofdm(subbands=3, spacing_khz=240)])
def test_a_link_is_the_sum_of_its_rays_and_its_doppler_follows_the_arrivals(band):
    rays, bs, ue = rays_of("B", 60), (PlanarArray(2, 3), Spacing(0.7, 0.4)), (PlanarArray(2, 2), Spacing())
    heading, seconds, carrier_hz, spread_s = 0.8, 3e-3, 2e9, 50e-9
    velocity = 100 * np.array([np.cos(heading), np.sin(heading), 0])  # In the carrier's wavelengths a second.

    def response(ratio, array, spacing, azimuth, elevation, shift=0):
        places = [(0, c * spacing.horizontal, r * spacing.vertical) for r, c in np.ndindex(*array)]
        direction = [np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)]
        return np.exp(2j * np.pi * ratio * (np.array(places) + shift) @ direction)

    shifts_hz = doppler_shifts(rays, 100, heading)
    link = RayLink(rays, 9, spread_s * rays.delays, shifts_hz, bs, ue, Subbands(carrier_hz, band))
    for offset, paths in zip(band.offsets_hz if band else [0], link.uplink_paths(), strict=True):
        ratio, downlink = 1 + offset / carrier_hz, 0
        for gain, aod, aoa, eod, eoa, delay in zip(*rays, strict=True):
            wave = np.outer(response(ratio, *ue, aoa, eoa, velocity * seconds), response(ratio, *bs, aod, eod))
            downlink += 3 * gain * np.exp(-2j * np.pi * offset * spread_s * delay) * wave
        assert relative_error(paths.at(seconds), downlink.conj().T) < 1e-12


def test_drawn_links_have_their_mean_power_and_the_correlation_of_a_level_random_heading():
    source = channel_of(CDL, {"channel.speed_mps": 10, "channel.ub.profile": "A", "channel.direct_loss_db": 6})
    drawn, seconds = [source.realise(k) for k in range(400)], 0.3 / source.model.doppler_hz
    for link, gain_db in (("ub", -125), ("ib", -79.5), ("ui", -49)):
        power = np.mean([abs(getattr(one, f"h_{link}")) ** 2 for one in drawn])
        assert 10 * np.log10([power, getattr(drawn[0].powers, link)]) == pytest.approx(gain_db, abs=0.4)
    rays = rays_of("A")
    expected = abs(rays.gains) ** 2 @ j0(2 * np.pi * 0.3 * np.cos(rays.arrival_elevation))
    found = np.mean([one.motion(seconds)[0] * one.h_ub.conj() for one in drawn]) / drawn[0].powers.ub
    assert found.real == pytest.approx(expected, abs=0.1)


def test_the_line_of_sight_is_the_specular_ray():
    channel = channel_of(CDL).realise(0)
    np.testing.assert_allclose(abs(channel.line_of_sight) ** 2 / channel.powers.ib, 0.8878, rtol=1e-3)
    assert channel_of(CDL, {"channel.ib.profile": "C"}).realise(0).model_line_of_sight is None


@pytest.mark.parametrize("profiles", ["DDC", "DCC", "CCC", "AAA"])
@pytest.mark.slow
def test_mean_rates_lie_within_4_combined_standard_errors(profiles):
    rows = [row for row in reference("cdl") if row["ib"] + row["ui"] + row["ub"] == profiles]
    channel = {"model": "cdl"} | {link: {"profile": rows[0][link]} for link in ("ib", "ui", "ub")}
    scenario = {"blocks": 25, "precoder": "waterfilling", "channel": channel, "schemes": ["perfect", "all_zero"]}
    results = testbed.run(testbed.load(scenario, LARGE))
    for row in rows:
        rates = results.values("rate", row["scheme"])
        error = np.hypot(rates.std(ddof=1) / 5, float(row["standard_error"]))
        assert abs(rates.mean() - float(row["rate"])) < 4 * error, row
