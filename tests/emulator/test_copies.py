"""Schemes and designers that know one link, on a band."""

import numpy as np
import pytest

import testbed
from testbed import Estimate, Periods, Pilots
from tests.emulator.test_band import NARROW, inside
from tests.support import NOISELESS, emulate, episode, relative_error

pytestmark = pytest.mark.filterwarnings("ignore:irs-testbed")


class OneByOne(testbed.Scheme):
    name = "one_by_one_link"

    def train(self, link):
        seen = yield Periods(np.vstack([link.off, np.eye(link.irs.size)]))
        assert seen.shape == (link.irs.size + 1, link.bs.size, link.ue.size)
        return Estimate(seen[0], seen[1:] - seen[0])


def test_copies_that_agree_give_the_rows_of_the_joint_scheme():
    copies, joint = emulate(OneByOne(), NARROW), emulate("obo", NARROW)
    assert (copies.rate, copies.nmse_db, copies.trace) == (joint.rate, joint.nmse_db, joint.trace)
    assert not copies.copies_disagreed


def test_copies_share_their_random_numbers_and_keep_their_own_beams_memory_and_side_information():
    seen = []

    class Aiming(testbed.Scheme):
        name = "aiming"
        side_information = ("true_channel", "ib_channel", "path_losses", "noise_power")
        _calls: int = 0

        def train(self, link):
            direct, cascade = link.known("true_channel")
            pattern = link.quantise(link.random().uniform(0, 7, link.irs.size))
            total = direct + np.tensordot(pattern, cascade, 1)
            left, values, right = np.linalg.svd(total)
            heard, _ = yield [Pilots(pattern, right[:1].conj().T, left[:, :1]), Periods(pattern)]
            assert [np.linalg.norm(part) for part in heard] == pytest.approx([values[0]] * 2, rel=1e-9, abs=0)
            assert link.known("ib_channel").shape == (8, 8) and link.known("path_losses").ui > 0
            self._calls += 1
            seen.append((self._calls, link.memory.setdefault("first", direct[0, 0]) == direct[0, 0]))
            return Estimate(total, pattern=pattern)

    results = episode(Aiming(), NARROW, NOISELESS, {"episode_blocks": 2})
    assert seen == [(1, True)] * 3 + [(2, True)] * 3
    assert [(result.budget["pilot"], result.copies_disagreed) for result in results] == [(4, False)] * 2


class Choosing(testbed.Scheme):
    """Designs a pattern for its own link, and sounds it or not."""

    name = "choosing"
    side_information = ("true_channel", "noise_power")
    ending: str = "sounds"

    def train(self, link):
        direct, cascade = link.known("true_channel")
        pattern = link.design(direct, cascade)
        if self.ending != "returns":
            yield Periods(pattern)
        return Estimate(direct, cascade, None if self.ending == "leaves the design" else pattern)


@pytest.mark.parametrize(("ending", "pilots"), [("sounds", 4), ("returns", 2), ("leaves the design", 4)])
def test_where_they_disagree_the_middle_subband_leads_and_its_pattern_is_sounded_on_all(ending, pilots):
    block = inside(Choosing(ending=ending), NARROW, NOISELESS, {"irs.phase_bits": 4})
    middle = testbed.Realisation(block.direct[0, 1], block.h_ib[0, 1], block.h_ui[0, 1])
    alone = emulate("perfect", {"irs.phase_bits": 4}, channel=middle)
    assert np.array_equal(block.data_pattern, alone.beamforming.pattern.coefficients)
    total = block.direct + np.tensordot(block.data_pattern, block.cascade, (0, 2))
    assert relative_error(block.estimate.direct, total) < 1e-9
    assert (block.row["pilot_slots"], block.row["nmse_db"]) == (pilots, None)


@pytest.mark.parametrize("difference", ["beams", "kind", "length", "finish"])
def test_any_difference_in_a_request_stops_the_followers_who_then_start_afresh(difference):
    memories = []

    class Differing(testbed.Scheme):
        name = "differing"

        def train(self, link):
            memories.append(len(link.memory))
            link.memory[link.block] = True
            odd = len(memories) % 3 == 1
            request = Pilots(link.off, np.eye(4)[:, : 1 + (odd and difference == "beams")])
            if odd and difference == "kind":
                request = Periods(link.off)
            if not (odd and difference == "finish"):
                yield [request] * (1 + (odd and difference == "length"))
            return Estimate(np.ones((8, 4)), pattern=link.off)

    results = episode(Differing(), NARROW, {"episode_blocks": 2})
    assert [(result.budget["pilot"], result.copies_disagreed) for result in results] == [(3, True)] * 2
    assert memories == [0, 0, 0, 0, 1, 0]


def test_a_plugins_own_option_named_joint_is_only_an_option():
    class Own(OneByOne):
        name = "own"
        joint: bool = True

    assert emulate(Own(), NARROW).rate == emulate("obo", NARROW).rate


@pytest.mark.parametrize(
    ("is_joint", "band", "shape"), [(False, NARROW, (8, 4)), (True, NARROW, (1, 3, 8, 4)), (True, {}, (1, 1, 8, 4))]
)
def test_a_designer_gets_all_links_if_it_is_joint_and_else_the_middle_one(is_joint, band, shape):
    problems = []

    class Flat(testbed.Designer):
        name = "flat"
        joint = is_joint

        def design(self, problem):
            problems.append(problem)
            return np.ones(problem.cascade.shape[-3])

    block = inside({"name": "perfect", "design": Flat()}, band)
    (problem,) = problems
    assert problem.direct.shape == shape
    assert np.array_equal(problem.direct.ravel(), (block.direct if is_joint else block.direct[0, 1]).ravel())


def test_a_run_says_once_that_the_copies_disagreed_and_keeps_it(tmp_path):
    scenario = {"blocks": 4, "ofdm": {"subbands": 12}, "schemes": [Choosing(), OneByOne()], "sweep": {"seed": [0, 1]}}
    with pytest.warns(UserWarning, match="middle subband led") as caught:
        testbed.run(scenario, tmp_path)
    (said,) = (str(one.message) for one in caught if "middle subband" in str(one.message))
    assert "choosing knows one link" in said
    assert sum("middle subband" in text for text in testbed.open_results(tmp_path).warnings) == 1
