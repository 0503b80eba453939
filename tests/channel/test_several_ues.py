"""Drawn channels of several UEs: what they share, what is their own, and what is said of each."""

import pickle
import tracemalloc
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from rich.console import Console

import testbed
from testbed.channel.delays import delay_span
from testbed.channel.link_budget import measure_links
from testbed.channel.models.rician import Rician
from testbed.channel.realisation import DelayProfile, EndCorrelations, LinkCorrelations, LinkDelays, LinkPowers
from testbed.views.quantities import key_title
from testbed.views.tables.budgets import link_table
from testbed.views.tables.geometry import geometry_tables

MODELS = ["rician", "rayleigh", "cdl", "geometry"]
ERRORS = {f"{node}.calibration.phase_deg": 20 for node in ("bs", "ue", "irs")}
BUSY = ERRORS | {"ofdm.subbands": 2, "channel.speed_mps": 3}
PLACES = [[64, 12, 1.5], [50, 10, 1], [58, 2, 2]]
SIGHT_ALONE = {f"channel.{link}.nlos_paths": 0 for link in ("ub", "ib", "ui")}


def loaded(model, count, keys=None, plugins=()):
    return testbed.load({"schemes": ["all_zero"], "channel": model, "ue": {"count": count}}, keys or {}, plugins)


def source_of(*arguments):
    return loaded(*arguments).points[0].channel


def placed(places, keys=None):
    return loaded("geometry", len(places), {"channel.position_m.ue": places} | (keys or {}))


def warned(scenario):
    return {problem.key: problem.message for problem in scenario.warnings}


def links(channel):
    return [channel.h_ub, channel.h_ib, channel.h_ui, *channel.motion(0.01)]


def printed(renderables):
    console = Console(width=120)
    with console.capture() as capture:
        console.print(*renderables)
    return [line.split() for line in capture.get().splitlines()]


class Unaware(testbed.ChannelModel):
    """Written for one UE. All that it says of each link is random."""

    name = "unaware"
    can_move = True

    def draw(self, scene):
        rng, (bs, ue, irs) = scene.random(), (scene.bs.size, scene.ue.size, scene.irs.size)
        h_ub, h_ib, h_ui, sight = (1e-4 * rng.random(shape) for shape in ((bs, ue), (bs, irs), (irs, ue), (bs, irs)))
        correlations = LinkCorrelations(*(EndCorrelations(*rng.random(2)) for _ in range(3)))
        return testbed.Realisation(
            h_ub,
            h_ib,
            h_ui,
            motion=lambda seconds: (h_ub, h_ui),
            model_powers=LinkPowers(*rng.random(3)),
            model_line_of_sight=sight,
            model_correlations=lambda: correlations,
            delays=LinkDelays(*(DelayProfile(1e-9 * rng.random(2), np.ones(2)) for _ in range(3))),
        )


@pytest.mark.parametrize("model", [*MODELS, "unaware"])
def test_ues_share_the_link_to_the_bs_and_nothing_depends_on_their_count(model):
    one, two, three = (source_of(model, count, BUSY, [Unaware]).realise_all(4) for count in (1, 2, 3))
    for fewer in (one, two):
        for alone, among_more in zip(fewer, three, strict=False):
            assert all(map(np.array_equal, links(alone), links(among_more)))
    for a, b in combinations(three, 2):
        assert a.h_ib is b.h_ib and a.powers.ib == b.powers.ib
        assert np.array_equal(a.line_of_sight, b.line_of_sight)
        assert all(map(np.array_equal, (*a.delays.ib, *a.correlations().ib), (*b.delays.ib, *b.correlations().ib)))
        assert not np.isclose(a.nominal.h_ub, b.nominal.h_ub, atol=0).any()
        assert not np.isclose(a.nominal.h_ui, b.nominal.h_ui, atol=0).any()


def test_the_errors_of_the_bs_are_shared_and_those_of_a_ue_are_its_own():
    first, second = source_of("rician", 2, ERRORS).realise_all(0)
    ue_errors = [(one.h_ui / one.nominal.h_ui)[0] for one in (first, second)]
    bs_errors = [one.h_ub / one.nominal.h_ub / ue for one, ue in zip((first, second), ue_errors, strict=True)]
    assert np.allclose(*bs_errors) and not np.isclose(*ue_errors).any()


def test_each_direct_distance_makes_a_triangle_with_the_shared_link():
    keys = {"channel.ib.distance_m": [20, 500], "channel.ui.distance_m": [1, 2]}
    for channel in source_of("rician", 12, keys).realise_all(0):
        ub, ib, ui = (1e3 * np.array(channel.powers)) ** (-1 / np.array([4.5, 2.5, 2.2]))
        assert ib - ui <= ub <= ib + ui


def test_a_derived_model_draws_the_shared_link_once_and_may_change_it_in_place():
    draws = []

    class Doubled(Rician):
        name = "doubled"

        def _draw_ib(self, scene):
            draws.append(scene.ue_index)
            return super()._draw_ib(scene)

        def draw(self, scene):
            channel = super().draw(scene)
            channel.h_ib[:] *= 2
            return channel

    plain = source_of("rician", 3)
    assert np.array_equal(replace(plain, model=Doubled()).realise_all(0)[2].h_ib, 2 * plain.realise(0).h_ib)
    assert draws == [0]


def test_clusters_reach_the_surface_from_azimuths_all_over_the_turn():
    channels = source_of("cdl", 24, {"irs.array": [1, 32], "channel.ui.profile": "E"}).realise_all(0)
    spectra = [abs(np.fft.fft(channel.h_ui, 256, axis=0)).sum(axis=1) for channel in channels]
    sines = 2 * np.fft.fftfreq(256)[np.argmax(spectra, axis=1)]
    azimuths = np.sort(np.degrees(np.arcsin(sines)))
    assert -62 < azimuths[0] < -40 and 40 < azimuths[-1] < 62 and np.diff(azimuths).max() < 30


@pytest.mark.parametrize(
    ("model", "keys", "expected"),
    [
        ("cdl", {}, []),
        ("cdl", {"channel.turn_deg": 0}, ["channel.turn_deg"]),
        ("cdl", {"bs.array": [8, 1]}, ["channel.model"]),
        ("geometry", {}, ["channel.position_m.ue"]),
        ("geometry", {"channel.ue_spread_m": 3}, []),
        ("geometry", {"channel.position_m.ue": [*PLACES[:2], PLACES[0]]}, ["channel.position_m.ue"]),
        ("geometry", SIGHT_ALONE | ERRORS, ["channel.position_m.ue", "ue.count"]),
    ],
)
def test_ues_that_beams_cannot_part_are_warned_of(model, keys, expected):
    assert list(warned(loaded(model, 3, keys))) == expected


def test_each_ue_has_the_channel_of_one_that_stands_there_alone():
    channels = placed(PLACES, SIGHT_ALONE).points[0].channel.realise_all(0)
    for place, channel in zip(PLACES, channels, strict=True):
        alone = loaded("geometry", 1, {"channel.position_m.ue": place} | SIGHT_ALONE).points[0].channel.realise(0)
        assert np.array_equal(channel.h_ub, alone.h_ub) and np.array_equal(channel.cascade, alone.cascade)


@pytest.mark.parametrize(
    ("places", "keys", "said"),
    [
        (PLACES, {"ue.count": 1}, "3 positions, but ue.count is 1: set ue.count to 3"),
        (PLACES, {"ue.count": 4}, "3 positions, but ue.count is 4"),
        (PLACES, {"ue.count": 99}, r"^[^\n]*99 is out of range[^\n]*$"),
        ([PLACES[0], [1, 2]], {}, r"position_m.ue.1: .* is not a list of 3"),
        ([PLACES[0], [60, 20, 5]], {}, "position_m.ue.1: UE 1 coincides with the surface"),
        ([PLACES[0], [0, 2, 10]], {"channel.ue_spread_m": 3}, "UE 1 could be put on the BS"),
    ],
)
def test_positions_that_cannot_be_are_refused(places, keys, said):
    with pytest.raises(testbed.InputError, match=said):
        placed(places, keys)


def test_every_ue_is_held_against_the_surface_and_the_noise():
    assert "UE 1 is behind" in warned(placed([PLACES[0], [60, 30, 1]]))["channel.position_m.ue.1"]
    spread = warned(placed([PLACES[0], [70, 18, 1]], {"channel.ue_spread_m": 9}))["channel.ue_spread_m"]
    assert "put UE 1 behind" in spread and "under 2 m" in spread
    assert warned(placed([PLACES[0], [0, -1e6, 1]]))["channel"].startswith("for UE 1, the channel is far under")


def test_the_tables_have_each_ue():
    (point,) = placed([[100, 0, 10], [1000, 0, 10]], SIGHT_ALONE).points
    source = point.channel
    budget = measure_links(source, 1)
    friis_db = 20 * np.log10(source.model.wavelength_m / (4 * np.pi * np.array([100, 1000]))) - 40
    assert [one.ub_db for one in budget.ues] == pytest.approx(friis_db, abs=0.01)
    assert budget.ub_db == pytest.approx(friis_db[0] + 10 * np.log10(1.01 / 2), abs=0.01)
    assert [row[3] for row in printed(link_table(budget, point.system)) if row[:1] == ["UE"]] == ["-123.3", "-143.3"]
    rows = printed(geometry_tables(source.model.placements(source.arrays, source.spacing)))
    assert ["BS", "UE", "1", "1000.00", "0.0", "0.0", "far"] in rows
    assert key_title("channel.position_m.ue.1.2") == "UE 1 height (m)"


def test_the_picture_has_each_ue():
    from testbed.views.top_view import draw_from_above

    points = placed(PLACES, {"sweep.channel.position_m.ue.2.0": [58, 40], "channel.ue_spread_m": 1}).points
    model, arrays, spacing = points[0].channel.model, points[0].channel.arrays, points[0].channel.spacing
    placements = [point.channel.model.placements(arrays, spacing) for point in points]
    (axes,) = draw_from_above(placements, model.reach(points[0].system)).axes
    assert [list(patch.center) for patch in axes.patches if patch.radius == 1] == [place[:2] for place in PLACES]
    lines = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert lines["UE, swept"] == [[40, 2]] and "UE, 1 to 2 m high" in lines


def test_the_delay_span_is_that_of_the_ue_with_the_longest():
    keys = {"ofdm.subbands": 8, "channel.ib.nlos_paths": 0, "channel.ui.k_factor_db": 0}
    near, far = [60, 18, 5], [60, -280, 5]
    alone, together = (delay_span(placed(places, keys).points[0].channel).seconds for places in ([near], [near, far]))
    assert alone < 20e-9 and together > 500e-9


def test_block_starts_follow_each_ue_on_its_way():
    (point,) = loaded("rician", 2, ERRORS | {"channel.speed_mps": 3, "episode_blocks": 2}).points
    starts = pickle.loads(pickle.dumps(point.channel.block_starts(4, point.system)))
    assert starts.realisations == 4
    for start, channel in zip(starts.realise_all(3), point.channel.realise_all(1), strict=True):
        assert np.allclose(start.h_ui, channel.motion(150 * 35.7e-6)[1], rtol=1e-12, atol=0)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("keys", [{}, BUSY], ids=["still", "busy"])
def test_the_memory_estimate_covers_all_ues(model, keys):
    (point,) = loaded(model, 32, keys | {"bs.array": [4, 8], "irs.array": [8, 8]}).points
    tracemalloc.start()
    channels = point.channel.realise_all(0)
    held = [one.total(np.ones(64, complex), LinkPowers()) for one in channels]
    if keys:
        held += [total.at(np.linspace(0, 0.005, 4)) for total in held]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < point.channel.model.memory_bytes(point.system) < 20 * peak
