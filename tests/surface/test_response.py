"""Tiles, measured states and coupling, against worked values and slow, obvious sums."""

import itertools

import numpy as np
import pytest

import testbed
from testbed.channel.realisation import LinkPowers
from testbed.emulator.records.columns import METRICS
from testbed.phy.arrays import PlanarArray, Spacing
from testbed.phy.rates import known_channel_rate
from testbed.phy.surface.coupling import dipole_scattering
from testbed.phy.surface.response import CoupledResponses
from tests.support import NOISELESS, WITHOUT_OPTIONS, emulate, gaussian, point_of, relative_error, seeds

PAIR = [{"phase_deg": 0, "gain_db": -5.2}, {"phase_deg": 92, "gain_db": -4.8}]
GRAY = [{"phase_deg": phase, "gain_db": gain} for phase, gain in ((10, -1), (70, -4), (-100, -2), (160, -6))]
CLOSE = {"irs.coupling": "dipoles", "irs.spacing": 0.25}
WEAK_DIRECT = {"channel.direct_loss_db": 30}


class Sounds(testbed.Scheme):
    """Sounds patterns of these levels, or off for -1, and keeps what it knows of the surface."""

    name = "sounds"
    joint = True
    side_information = ("surface_states",)
    levels: list[list[int]]

    def train(self, link):
        levels = np.array(self.levels)
        patterns = link.quantise(2 * np.pi * levels / 2**link.phase_bits) * (levels >= 0)
        Sounds.seen = link
        seen = yield testbed.Periods(patterns)
        return testbed.Estimate(seen[:, :, 0], pattern=patterns[0])


def sounded(levels, *settings):
    keys = {key: value for group in (NOISELESS, *settings) for key, value in group.items()}
    return testbed.emulate(testbed.load({"schemes": [Sounds(levels=np.asarray(levels).tolist())]}, keys))


def by_bounces(scattering, reflections):
    """(I - S) (G + G S G + G S G S G + ...) (I - S)"""
    wave = total = np.diag(reflections)
    while abs(wave).max() > 1e-15:
        wave = wave @ scattering @ np.diag(reflections)
        total = total + wave
    outside = np.eye(len(scattering)) - scattering
    return outside @ total @ outside


def test_control_by_columns_takes_a_pilot_for_each_column_and_one_more():
    keys = {"irs.array": [16, 16], "irs.tile": [16, 1], "ue.array": [1, 1], "control.bits_per_slot": 1000}
    result = emulate("ls", keys, NOISELESS)
    assert result.budget["pilot"] == 17 and result.nmse_db < -150
    assert {record.details["bits"] for record in result.trace if record.event == "command"} == {16 * 3}


def test_a_scheme_sees_the_grid_of_tiles_and_their_sums_while_faults_name_elements():
    keys = {"irs.array": [4, 6], "irs.tile": [2, 3], "irs.spacing": [0.4, 0.5], "irs.stuck_elements": [23]}
    levels = np.random.default_rng(0).integers(4, size=(5, 4))
    block = sounded(levels, keys, {"irs.stuck_phase_deg": 90})
    assert (Sounds.seen.irs, Sounds.seen.spacing.irs) == ((2, 2), (0.8, 1.5))
    assert block.cascade[1] == pytest.approx(block.h_ib[:, [3, 4, 5, 9, 10, 11]] @ block.h_ui[[3, 4, 5, 9, 10, 11]])
    for own, heard in zip(levels, block.observations[0].uplink, strict=True):
        elements = np.kron(1j ** own.reshape(2, 2), np.ones((2, 3))).ravel()
        elements[23] = 1j
        assert relative_error(heard, block.direct + block.h_ib * elements @ block.h_ui) < 1e-9


def test_the_correlation_of_two_tiles_is_that_of_their_sums():
    tiling = point_of("ls", {"irs.array": [1, 4], "irs.tile": [1, 2]}).system.panel.tiling
    of_elements = 0.5 ** abs(np.subtract.outer(range(4), range(4)))
    assert tiling.correlations(of_elements) == pytest.approx(np.array([[1, 1.125 / 3], [1.125 / 3, 1]]))


def test_the_worked_pair_of_states():
    block = sounded([[0], [1]], {"irs.array": [1, 1], "irs.states": PAIR, "channel.direct_loss_db": 1000})
    gains = block.observations[0].uplink[:, 0, 0] / block.cascade[0, 0, 0]
    assert gains == pytest.approx([0.550, 0.575 * np.exp(1j * np.radians(92))], abs=5e-4)
    assert Sounds.seen.phase_bits == 1 and Sounds.seen.known("surface_states") == pytest.approx(gains[None])


def test_levels_rise_from_the_first_state_and_commands_carry_the_users_numbers():
    sounded([[0] * 8], {"irs.states": GRAY})
    link = Sounds.seen
    assert np.angle(link.known("surface_states"), deg=True) == pytest.approx(np.array([[10, 70, 160, -100]]))
    assert link.code.command(np.array([1, 1j, -1, -1j, 0])).tolist() == [0, 1, 3, 2, 4]


def test_a_stuck_element_sits_in_a_state_that_it_has():
    keys = {"irs.array": [1, 1], "irs.states": GRAY, "irs.stuck_elements": [0], "irs.stuck_phase_deg": 170}
    block = sounded([[0]], keys)
    gain = (block.observations[0].uplink[0] - block.direct) / block.cascade[0]
    assert gain == pytest.approx(10 ** (-6 / 20) * np.exp(1j * np.radians(160)))


@pytest.mark.parametrize("keys", [{}, {"irs.tile": [2, 1]}, {"ofdm": {"subbands": 2}, "ue.count": 2}])
def test_with_one_bit_the_linear_fit_is_exact_so_noiseless_least_squares_has_no_error(keys):
    assert emulate("ls", NOISELESS, {"irs.states": PAIR}, keys).nmse_db < -150


@pytest.mark.parametrize(
    ("array", "spacing", "worked"),
    [
        ((1, 2), 0.5, [0.1331 + 0.1495j, -0.1331 - 0.1495j, 0.4005, 0.7337 - 0.2991j]),
        ((8, 8), 0.5, [0.1253 + 0.2872j, -0.1447 - 0.0969j, 0.9517, 0.3254 - 0.2169j]),
        ((8, 8), 0.25, [-0.4733 + 0.1370j, 0.1061 - 0.2279j, 0.9843, 1.4221 - 0.8307j]),
    ],
)
def test_the_worked_dipoles(array, spacing, worked):
    scattering = dipole_scattering(PlanarArray(*array), Spacing(spacing, spacing), 0.95)
    pattern = np.resize([1 + 0j, -1], len(scattering))
    mean = CoupledResponses().of(scattering, pattern).after(pattern[None]).mean()
    assert [*scattering[0, :2], np.linalg.norm(scattering, 2), mean] == pytest.approx(worked, abs=1e-4)


@pytest.mark.parametrize("seed", seeds(6))
def test_all_keys_together_equal_a_slow_sum_over_bounces(seed, tmp_path):
    """The matrix is not symmetric, so a transpose would show."""
    rng = np.random.default_rng(seed)
    scattering = gaussian(rng, 8, 8)
    scattering *= 0.8 / np.linalg.norm(scattering, 2)
    np.save(tmp_path / "s.npy", scattering)
    rows = [
        f"{hz},{state},{-1 - state * k},{170 * state + 40 * k}"
        for k, hz in enumerate((3.4e9, 3.6e9))
        for state in (0, 1)
    ]
    (tmp_path / "cell.csv").write_text("\n".join(["frequency,state,gain_db,phase_deg", *rows]))
    keys = {"irs.tile": [2, 1], "irs.states.file": tmp_path / "cell.csv", "irs.coupling.file": tmp_path / "s.npy"}
    keys |= {"ofdm": {"subbands": 3}, "ue.count": 2, "irs.stuck_elements": [5], "irs.stuck_phase_deg": None}
    levels = rng.integers(-1, 2, size=(6, 4))
    block = sounded(levels, keys, {"script": [{"action": "block_link", "link": "ib", "loss_db": 3}]})
    for subband, hz in enumerate(block.frequencies_hz):
        k = (hz - 3.4e9) / 0.2e9
        table = [10 ** ((-1 - state * k) / 20) * np.exp(1j * np.radians(170 * state + 40 * k)) for state in (0, 1)]
        for own, heard in zip(levels, block.observations[0].uplink[:, subband].swapaxes(0, 1), strict=True):
            between = by_bounces(scattering, np.array([*table, 0])[np.tile(own, 2)] * (np.arange(8) != 5))
            expected = block.direct[:, subband] + block.h_ib[:, subband] @ between @ block.h_ui[:, subband]
            assert relative_error(heard, expected) < 1e-9


def test_a_moving_ue_meets_the_coupled_channel_of_each_time():
    point = point_of("ls", CLOSE, {"channel.speed_mps": 30})
    channel, scattering, pattern = point.realisation(0), point.system.panel.scattering, 1j ** np.arange(8)
    h_ub, h_ui = channel.motion(0.01)
    total = channel.total(CoupledResponses().of(scattering, pattern), LinkPowers()).at(0.01)
    assert relative_error(total, h_ub + channel.h_ib @ by_bounces(scattering, pattern) @ h_ui) < 1e-9


def test_a_coupled_surface_has_no_nmse_and_each_pattern_is_solved_once(monkeypatch):
    from scipy.linalg import lapack

    solved, factorise = [], lapack.zgetrf
    monkeypatch.setattr(lapack, "zgetrf", lambda matrix, **keys: solved.append(1) or factorise(matrix, **keys))
    keys = CLOSE | {"blocks": 3, "episode_blocks": 3, "ue.count": 2}
    rows = list(testbed.run(testbed.load({"schemes": ["ls"]}, keys)).rows())
    assert [row["nmse_db"] for row in rows] == [None] * 3
    assert 9 <= len(solved) <= 9 + 3


@pytest.mark.parametrize("name", ["perfect", "ls", "greedy", "obo"])
def test_no_coupling_and_ideal_states_change_no_row(name, tmp_path):
    np.savez(tmp_path / "s.npz", s=np.zeros((8, 8)))
    ideal = {
        "irs.states": [{"phase_deg": phase} for phase in (0, 90, 270, 180)],
        "irs.coupling.file": tmp_path / "s.npz",
    }
    plain, built = (emulate(name, keys).columns() for keys in ({}, ideal))
    assert [built[column] for column in METRICS] == [plain[column] for column in METRICS]


@pytest.mark.parametrize(
    "keys",
    [
        {"irs.array": [2, 5], "irs.states": PAIR},
        CLOSE | {"irs.array": [2, 3], "irs.states": GRAY},
        pytest.param({"irs.array": [2, 3], "irs.coupling": "dipoles", "irs.spacing": 0.125}, marks=pytest.mark.slow),
        pytest.param(CLOSE | {"irs.array": [2, 7], "irs.phase_bits": 1}, marks=pytest.mark.slow),
        pytest.param(CLOSE | {"irs.array": [4, 6], "irs.tile": [2, 1], "irs.states": PAIR}, marks=pytest.mark.slow),
    ],
)
def test_perfect_is_within_a_per_cent_of_an_exhaustive_search_on_the_true_response(keys):
    point = point_of("perfect", keys, WEAK_DIRECT, {"ue.array": [1, 2], "bs.array": [2, 2]})
    system, panel = point.system, point.system.panel
    commands = np.array(list(itertools.product(range(2**system.phase_bits), repeat=system.irs.size)))
    reflections = panel.reflections(commands)
    identity = np.eye(reflections.shape[1])
    scattering = 0 * identity if panel.scattering is None else panel.scattering
    inner = reflections[:, :, None] * np.linalg.inv(identity - scattering * reflections[:, None])
    between = (identity - scattering) @ inner @ (identity - scattering)
    reached = best = 0
    for block in range(8):
        channel = point.realisation(block)
        totals = channel.h_ub + channel.h_ib @ between @ channel.h_ui
        best += known_channel_rate(totals, system.data_mw / system.noise_mw, system.precoder).max()
        reached += point.emulate(point.settings.schemes[0], block).rate
    assert 0.99 < reached / best < 1 + 1e-9


def test_the_genies_updates_of_a_coupled_channel_are_exact():
    from testbed.design.true_channels import CoupledChannel
    from testbed.phy.surface.tiles import Tiling

    rng, tiling = np.random.default_rng(0), Tiling(PlanarArray(4, 8), (2, 1))
    scattering = gaussian(rng, 32, 32) / 15
    direct, h_ib, h_ui, slope = (
        gaussian(rng, *shape) for shape in [(2, 2, 3, 2), (2, 3, 32), (2, 2, 32, 2), (2, 2, 3, 2)]
    )

    def total(reflections):
        return direct + h_ib @ np.array([by_bounces(scattering, one) for one in reflections]) @ h_ui

    channel = CoupledChannel(direct, h_ib, h_ui, scattering, tiling)
    first, second, choice = np.exp(2j * np.pi * rng.random((3, 2, 32)))
    channel.move_to(first)
    channel.move_to(second)
    changed = np.where(np.isin(range(32), [3, 11]), choice, second)
    assert channel.totals(changed[:, None])[:, :, 0] == pytest.approx(total(changed))
    assert channel.gains(choice[:, None], slope)[0, 3] == pytest.approx(
        np.vdot(slope, total(changed) - total(second)).real
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", WITHOUT_OPTIONS)
def test_no_scheme_beats_perfect_on_a_surface_with_everything(name):
    keys = CLOSE | WEAK_DIRECT | {"irs.array": [2, 4], "irs.states": GRAY, "frame.coherence_slots": 2000}
    keys |= {"ofdm": {"subbands": 2}, "ue.count": 2, "ue.array": [1, 1], "channel.speed_mps": 0.1, "blocks": 3}
    results = testbed.run(testbed.load({"schemes": [name, {"name": "perfect", "label": "best"}]}, keys))
    assert 0 < results.mean("share", name).mean < 1.02
