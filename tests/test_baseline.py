"""The emulator against the plain scripts, which share none of its code."""

from functools import partial

import numpy as np
import pytest

from testbed.base.randomness import Seeds
from testbed.channel.source import ChannelSource
from testbed.scenario.point import Point
from testbed.scenario.settings.document import Document, SchemeEntry
from tests import baseline, baseline_band
from tests.support import SCHEMES

SETUPS = baseline.SETUPS | {"wide": baseline.Setup((1, 3), (2, 3), (3, 2), 3, 100)}


def point_for(setup, scheme, **settings):
    document = Document(
        schemes=[SchemeEntry(label=scheme, scheme=SCHEMES.find(scheme)())],
        bs={"array": setup.bs},
        ue={"array": setup.ue},
        irs={"array": setup.irs, "phase_bits": setup.bits},
        frame={"coherence_slots": setup.coherence_slots},
        precoder="equal",
        **settings,
    )
    return Point({}, document, ChannelSource.open(document.channel, document.arrays, document.seed, band=document.ofdm))


def noise_of_the_emulator(block):
    generators = {end: Seeds(0, block).generator(f"noise at the {end}") for end in ("BS", "UE")}
    return lambda end, slots, antennas: baseline.draw_noise(generators[end], end, slots, antennas)


@pytest.mark.parametrize("scheme", baseline.SCHEMES)
@pytest.mark.parametrize(("name", "blocks"), [("tiny", 5), ("small", 10), ("wide", 5), ("large", 1)])
def test_the_same_draws_give_the_same_block(name, blocks, scheme):
    point = point_for(SETUPS[name], scheme)
    for block in range(blocks):
        channel = point.channel.realise(block)
        cascade = baseline.cascade_of(channel.h_ib, channel.h_ui)
        expected = baseline.run_scheme(scheme, SETUPS[name], channel.h_ub, cascade, noise_of_the_emulator(block))
        result = point.emulate(point.settings.schemes[0], block, channel)
        assert result.budget["pilot"] == expected["pilot_slots"]
        assert result.nmse_db == pytest.approx(expected["nmse_db"], abs=1e-8)
        assert result.rate == pytest.approx(expected["rate"], rel=1e-6)
        assert result.effective_rate == pytest.approx(expected["effective_rate"], rel=1e-6)


def test_the_script_draws_channels_like_the_emulator():
    setup, rng = SETUPS["small"], np.random.default_rng(0)
    model = point_for(setup, "obo").channel

    def statistics(channels):
        """The mean logarithm of each link's two largest singular values."""
        return np.mean([[np.log(np.linalg.svd(h, compute_uv=False)[:2]) for h in links] for links in channels], axis=0)

    theirs = statistics((channel.h_ub, channel.h_ib, channel.h_ui) for channel in map(model.realise, range(600)))
    assert statistics(baseline.draw_channel(rng, setup) for _ in range(600)) == pytest.approx(theirs, abs=0.1)


@pytest.mark.parametrize("scheme", baseline_band.SCHEMES)
@pytest.mark.parametrize("name", ["small", "wide", pytest.param("band", marks=pytest.mark.slow)])
def test_the_same_draws_give_the_same_block_on_a_band(name, scheme):
    setup = SETUPS.get(name, baseline_band.SETUP)
    point = point_for(setup, scheme, ofdm={"subbands": baseline_band.SUBBANDS})
    channel = point.channel.realise(0)
    cascade = baseline_band.cascade_of(channel.h_ib, channel.h_ui)
    noise = partial(baseline_band.draw_noise, Seeds(0, 0).generator("noise at the BS"))
    expected = baseline_band.run_scheme(scheme, setup, channel.h_ub, cascade, noise)
    columns = point.emulate(point.settings.schemes[0], 0, channel).columns()
    assert {key: columns[key] for key in expected} == pytest.approx(expected, rel=1e-6)


def test_the_script_draws_a_band_like_the_emulator():
    setup, rng = SETUPS["tiny"], np.random.default_rng(0)
    model = point_for(setup, "obo", ofdm={"subbands": baseline_band.SUBBANDS}).channel

    def statistics(channels):
        """The mean logarithms of each link's norm, and of its change from one subband to the next."""
        norms = [[(np.linalg.norm(h), np.linalg.norm(h[1:] - h[:-1])) for h in links] for links in channels]
        return np.log(norms).mean(axis=0)

    theirs = statistics((channel.h_ub, channel.h_ib, channel.h_ui) for channel in map(model.realise, range(300)))
    assert statistics(baseline_band.draw_channel(rng, setup) for _ in range(300)) == pytest.approx(theirs, abs=0.1)
