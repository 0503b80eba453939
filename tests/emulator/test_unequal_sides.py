"""What equal UEs, equal powers at both ends, or a pattern that reads the same both ways would hide."""

import numpy as np
import pytest

import testbed
from testbed import Estimate, Pilots
from tests.support import NOISELESS, point_of, relative_error

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")

ONE_ANTENNA = {"bs.array": [1, 1], "ue.array": [1, 1]}


def block_of(scheme, keys, block=0):
    return testbed.emulate(testbed.load({"schemes": [scheme]}, keys), block=block)


class Repeating(testbed.Scheme):
    name = "repeating"
    joint = True
    pilots: int

    def train(self, link):
        patterns = np.ones((self.pilots, link.irs.size))
        totals = yield testbed.Periods(patterns)
        return Estimate(totals[:, :, 0], pattern=patterns[0])


def phases_of_two_ues(oscillator, pilots, blocks):
    """(blocks, 2, pilots). Both UEs send in the same slots, on two ports."""
    keys = {"ue.count": 2, "ue.oscillator": oscillator, "ofdm": {"subbands": 1, "pilot_ports": 2}}
    keys |= ONE_ANTENNA | NOISELESS | {"frame.coherence_slots": pilots + 10}
    scenario, phases = testbed.load({"schemes": [Repeating(pilots=pilots)]}, keys), []
    for number in range(blocks):
        block = testbed.emulate(scenario, block=number)
        true = block.direct + block.cascade.sum(axis=2)
        phases.append(np.angle(block.observations[0].uplink.reshape(2, pilots) / true.reshape(2, 1)))
    return np.unwrap(phases)


def test_each_ue_draws_the_sign_of_its_own_offset():
    steps = np.diff(phases_of_two_ues({"offset_hz": 350}, pilots=2, blocks=16))[..., 0]
    assert set(map(tuple, np.sign(steps))) == {(1, 1), (1, -1), (-1, 1), (-1, -1)}


def test_each_ue_has_a_walk_of_its_own():
    (steps,) = np.diff(phases_of_two_ues({"linewidth_hz": 100}, pilots=200, blocks=1))
    assert abs(np.corrcoef(steps)[0, 1]) < 0.25


def test_each_ue_takes_a_new_phase_of_its_own():
    first, second = phases_of_two_ues({"keeps_phase": False}, pilots=1, blocks=16)[..., 0].T
    assert abs(np.exp(1j * (first - second)).mean()) < 0.6


class Fixed(testbed.ChannelModel):
    """Only a direct link, to one BS antenna."""

    name = "fixed"
    gains: tuple[float, ...]

    def draw(self, scene):
        elements = scene.irs.size
        return testbed.Realisation(np.array([self.gains]), np.zeros((1, elements)), np.zeros((elements, scene.ue.size)))


def flat_link(snr_db):
    """One antenna at each end, and this SNR at 30 dBm."""
    return ONE_ANTENNA | {"channel": Fixed(gains=(1e-5,)), "bs.power_dbm": 30, "noise_dbm": -70 - snr_db}


def burst(rise_db):
    return {"action": "noise_burst", "rise_db": rise_db, "slot": 0, "slots": 150}


@pytest.mark.parametrize("receiver", ["ideal", "pilots"])
def test_the_modulations_ceiling_falls_in_a_noise_burst(receiver):
    """At 10 dB an EVM of 30% leaves 2.65 bits a slot, and at 40 dB it leaves 3.6."""
    keys = {"modulation": {"evm_percent": 30}, "receiver.mode": receiver, "script": [burst(30)]}
    assert block_of("all_zero", flat_link(40) | keys).row["rate"] == pytest.approx(np.log2(1 + 10 / 1.9))


@pytest.mark.parametrize("rises_db", [(10, 20), (20, 10)])
def test_of_two_noise_bursts_at_once_the_stronger_holds(rises_db):
    keys = flat_link(30) | {"script": [burst(rise_db) for rise_db in rises_db]}
    assert block_of("all_zero", keys).row["rate"] == pytest.approx(np.log2(11))


@pytest.mark.parametrize(("data", "noted"), [("downlink", False), ("uplink", True)])
def test_the_note_on_a_stream_over_10_bits_goes_by_its_senders_power(data, noted):
    keys = flat_link(20) | {"ue.power_dbm": 50, "frame.tdd": {}, "frame.data": data}
    assert any("modulation" in note for note in block_of("all_zero", keys).notes) == noted


class FedBack(testbed.Scheme):
    """Uplink pilots from the UE's antennas in this order, and then a downlink pilot."""

    name = "fed_back"
    antennas: tuple[int, ...]

    def train(self, link):
        heard = yield Pilots(link.off, np.eye(2)[:, self.antennas], np.eye(1))
        return Estimate(heard.uplink[0], pattern=link.off)


def test_feedback_through_the_air_takes_the_last_beam_and_not_the_first():
    keys = flat_link(60) | {"ue.array": [1, 2], "channel": Fixed(gains=(0, 1e-5)), "feedback.mode": "air"}
    on_live_antenna, on_dead_antenna = (
        relative_error(block_of(FedBack(antennas=order), keys).observations[0].downlink.ravel(), [0, 1e-5])
        for order in ((0, 1), (1, 0))
    )
    assert on_live_antenna < 0.01 and on_dead_antenna > 0.3


class Apart(testbed.ChannelModel):
    """Each UE's antennas reach one BS antenna each, and all streams arrive equally strong."""

    name = "apart"
    reached: tuple[tuple[int, ...], ...]

    def draw(self, scene):
        reached, elements = self.reached[scene.ue_index], scene.irs.size
        direct = np.zeros((3, 2))
        direct[reached, range(len(reached))] = 1e-5 * len(reached) ** 0.5
        return testbed.Realisation(direct, np.zeros((3, elements)), np.zeros((elements, 2)))


def test_a_ue_with_fewer_streams_has_more_energy_for_each_uplink_reference():
    """The first UE sends one of three streams, and it is all the same to it who sends the other two."""
    keys = {"bs.array": [1, 3], "ue.array": [1, 2], "noise_dbm": -70, "bs.power_dbm": 30, "precoder": "waterfilling"}
    keys |= {"frame.data": "uplink", "frame.coherence_slots": 400}
    keys |= {"receiver": {"mode": "pilots", "filter": "hold", "period_slots": 8}}
    two, three = (
        block_of("perfect", keys | {"ue.count": len(reached), "channel": Apart(reached=reached)}).ue_rates
        for reached in (((0,), (1, 2)), ((0,), (1,), (2,)))
    )
    assert two[0] == pytest.approx(three[0])


def test_a_scheme_is_told_the_noise_of_each_direction():
    told = {}

    class Asking(testbed.Scheme):
        name = "asking"
        side_information = ("noise_power",)

        def train(self, link):
            told.update({direction: link.pilot_noise(1, direction) for direction in ("uplink", "downlink")})
            (total,) = yield testbed.Periods(link.off)
            return Estimate(total, pattern=link.off)

    block_of(Asking(), {"noise_dbm": -80, "ue.pilot_power_dbm": 10, "bs.pilot_power_dbm": 40})
    assert 10 * np.log10([told["uplink"], told["downlink"]]) == pytest.approx([-90, -120])


def test_the_forecast_of_pilots_counts_every_ue_in_the_uplink_and_one_bs_in_the_downlink():
    airtime = point_of("obo", {"ue.count": 3, "irs.settle_slots": 1}).system.airtime
    assert airtime.pilot_times("uplink", 2, 2, False, 0).tolist() == [[1, 2], [8, 9]]
    assert airtime.pilot_times("downlink", 2, 2, False, 0).tolist() == [[1, 2], [4, 5]]


def test_each_element_takes_the_coefficient_of_its_own_group():
    groups = np.array([1, 0, 0, 0, 2, 1, 3, 2])

    class Grouping(testbed.Scheme):
        name = "grouping"
        side_information = ("true_channel",)

        def train(self, link):
            yield from ()
            return Estimate(*link.known("true_channel"), groups=groups)

    block = block_of(Grouping(), ONE_ANTENNA | {"irs.phase_bits": None, "design": "closed_form"})
    reflected = block.data_pattern * block.cascade.ravel()
    of_groups = np.array([reflected[groups == group].sum() for group in range(4)])
    # With one antenna at each end, the best pattern puts every group in phase with the direct link.
    assert abs(block.direct.item() + of_groups.sum()) == pytest.approx(abs(block.direct.item()) + abs(of_groups).sum())
    assert len(set(zip(groups, block.data_pattern, strict=True))) == 4


def test_the_subbands_rise_in_frequency():
    keys = {"ofdm": {"subcarriers": 300, "spacing_khz": 100, "subbands": 3}, "channel.carrier_ghz": 2}
    assert block_of("all_zero", keys).frequencies_hz == pytest.approx([1.99e9, 2e9, 2.01e9])
