"""A scheme in MATLAB gives the rows of the same scheme in Python."""

import numpy as np
import pytest

import testbed
from tests.matlab.support import BAND, LOOK, MINE, assert_same_rows, results_of, rows_of
from tests.support import LARGE

pytestmark = pytest.mark.usefixtures("octave")

STORED = {"control": {"stored_patterns": True, "bits_per_slot": 8}, "irs.array": [2, 4], "irs.phase_bits": 3}
STORED |= {"frame.coherence_slots": 400}
ONE_OF_EACH = {"bs.array": [1, 1], "ue.array": [1, 1], "irs.array": [1, 1]}


@pytest.mark.parametrize("settings", [{}, BAND, ONE_OF_EACH, STORED, {"irs.can_switch_off": False}])
def test_obo_in_matlab_gives_the_rows_of_obo(settings):
    assert_same_rows(rows_of("mine", MINE, settings), rows_of("obo", MINE, settings))


class Climb(testbed.Scheme):
    name = "twin"
    tries: int = 2

    def train(self, link):
        generator, best = link.random(), link.memory.get("best", np.ones(link.irs.size))
        seen = (yield testbed.Periods(best))[0]
        for step in range(self.tries):
            tried = best.astype(complex)
            tried[(link.slot + link.block + step) % link.irs.size] = link.quantise(2 * np.pi * generator.random())
            other = (yield testbed.Periods(tried))[0]
            if np.linalg.norm(other) > np.linalg.norm(seen):
                best, seen = tried, other
        link.memory["best"] = best
        return testbed.Estimate(seen, pattern=best)


CLIMB = """% @option tries = 2
if isempty(link.memory), link.memory.best = ones(link.L, 1); end
best = link.memory.best;
seen = link.periods(best);
for step = 1:link.options.tries
  tried = best;
  tried(mod(link.slot + link.block + step - 3, link.L) + 1) = link.quantise(2 * pi * link.random(1, 1));
  other = link.periods(tried);
  if norm(other, 'fro') > norm(seen, 'fro'), best = tried; seen = other; end
end
link.memory.best = best;
result = struct('direct', seen, 'pattern', best);"""


@pytest.mark.parametrize("settings", [STORED, BAND, {"frame.coherence_slots": 14}], ids=["link", "band", "cut short"])
def test_an_adaptive_scheme_with_memory_gives_the_rows_of_its_twin(write, settings):
    plugin, episodes = write("climb", CLIMB), {"episode_blocks": 3, "blocks": 6}
    for episode in (0, 1):
        found = rows_of({"name": "climb", "tries": 4}, plugin, settings, episodes, episode=episode)
        assert_same_rows(found, rows_of(Climb(tries=4), plugin, settings, episodes, episode=episode))


class Beams(testbed.Scheme):
    """Each copy has beams and a memory of its own, and all ask for the same patterns."""

    name = "twin"
    side_information = ("noise_power", "path_losses", "ib_channel", "true_channel")

    def train(self, link):
        on, towards = np.ones(link.irs.size), link.known("ib_channel")[:, 1:3]
        uplink = link.ue.response([0.3, 1], [2, -1]) / 2
        first = yield testbed.Pilots([on, -on], uplink, towards / np.linalg.norm(towards, axis=0))
        beams = first.downlink[:, :, 1:] / np.linalg.norm(first.downlink[:, :, 1:], axis=1, keepdims=True)
        second, seen = yield [testbed.Pilots([on, 1j * on], beams, fixed=True), testbed.Periods(np.eye(8), fixed=True)]
        link.memory["sum"] = link.memory.get("sum", 0) + second.uplink[1] + first.uplink[0, :, 1:]
        direct = link.known("true_channel")[0] + link.memory["sum"] + link.uplink_noise**0.5
        direct += link.known("path_losses").ub ** 0.5 + link.pilot_noise(2, "downlink") ** 0.5 + link.data_snr**-0.5
        return testbed.Estimate(direct, seen + link.known("true_channel")[1], groups=np.arange(8) // 2)


BEAMS = """% @side_information noise_power, path_losses
% @side_information ib_channel true_channel
on = ones(link.L, 1);
ib = link.known('ib_channel');
[up, down] = link.pilots([on, -on], link.ue.response([0.3 1], [2 -1]) / 2, ib(:, 2:3) ./ vecnorm(ib(:, 2:3)));
beams = down(:, 2, :) ./ vecnorm(down(:, 2, :));
answers = link.ask({struct('patterns', [on, 1i * on], 'uplink', beams, 'fixed', true), ...
                    struct('patterns', eye(8), 'fixed', true)});
if isempty(link.memory), link.memory = 0; end
link.memory = link.memory + answers{1}.uplink(:, :, 2) + up(:, 2, 1);
truth = link.known('true_channel');
powers = link.known('path_losses');
result.direct = truth.direct + link.memory + sqrt(link.uplink_noise) + sqrt(powers.ub) ...
  + sqrt(link.pilot_noise(2, 'downlink')) + link.data_snr^-0.5;
result.cascade = answers{2} + truth.cascade;
result.groups = ceil((1:8) / 2);"""


@pytest.mark.parametrize("settings", [{}, BAND], ids=["link", "band"])
def test_beams_lists_side_information_and_groups(write, settings):
    plugin, settings = write("beams", BEAMS), settings | STORED | {"episode_blocks": 2}
    assert_same_rows(rows_of("beams", plugin, settings), rows_of(Beams(), plugin, settings))


class Joint(testbed.Scheme):
    name = "twin"
    joint = True
    side_information = ("noise_power",)

    def train(self, link):
        seen = yield testbed.Periods(np.vstack([link.off, np.eye(link.irs.size)]))
        direct, cascade = seen[:, :, 0], seen[:, :, 1:] - seen[:, :, :1]
        pattern, beams = link.design(direct, cascade), direct[..., :2]
        heard = yield testbed.Pilots([pattern], downlink=beams / np.linalg.norm(beams, axis=2, keepdims=True))
        total = (yield testbed.Periods(link.design(direct[0, 0], cascade[0, 0]), fixed=True))[:, :, 0]
        return testbed.Estimate(total + heard.downlink[:, :, 0, None, :, 1], cascade, pattern)


JOINT = """% @joint
% @side_information noise_power
Y = link.periods([link.off, eye(link.L)]);
direct = reshape(Y(:, :, 1, :, :), link.N, link.M, link.U, link.F);
result.cascade = Y(:, :, 2:end, :, :) - Y(:, :, 1, :, :);
result.pattern = link.design(direct, result.cascade);
[~, down] = link.pilots(result.pattern, [], Y(:, 1:2, 1, :, :) ./ vecnorm(Y(:, 1:2, 1, :, :)));
total = link.periods(link.design(direct(:, :, 1, 1), result.cascade(:, :, :, 1, 1)), 'fixed', true);
result.direct = reshape(total + permute(down(:, 2, :, :, :), [2 1 3 4 5]), size(direct));"""


@pytest.mark.parametrize("settings", [{}, BAND], ids=["link", "band"])
def test_a_joint_scheme_has_trailing_axes_and_the_designer(write, settings):
    plugin = write("together", JOINT)
    assert_same_rows(rows_of("together", plugin, settings, STORED), rows_of(Joint(), plugin, settings, STORED))


def test_random_numbers_repeat_differ_by_block_and_are_those_of_every_copy(write):
    draw = "link.periods(link.quantise(7 * rand(link.L, 1) + randn(link.L, 1) + randi(9, link.L, 1)));"
    plugin = write("random", draw, draw, "x = link.quantise(7 * rand(link.L, 1));", LOOK, "result.pattern = x;")
    first, other, again = (results_of("random", plugin, episode=episode)[0] for episode in (0, 1, 0))
    (on_band,) = results_of("random", plugin, BAND)
    assert list(first.estimate.pattern) == list(again.estimate.pattern) == list(on_band.estimate.pattern)
    assert list(first.estimate.pattern) != list(other.estimate.pattern)
    assert not on_band.copies_disagreed


def test_a_precoder_and_extras_of_its_own(write):
    lines = "result.pattern = ones(link.L, 1);", "result.precoder = [0.6; 0.8i; zeros(link.N - 2, 1)];"
    (result,) = results_of("own", write("own", *lines, "result.extras.mark = 7;"))
    assert result.beamforming.precoders["downlink"].ravel().tolist() == [0.6, 0.8j, 0, 0, 0, 0, 0, 0]
    assert result.estimate.extras["mark"] == 7 and result.budget["pilot"] == 0


def test_arrays_that_fill_the_pipes_arrive_whole():
    assert_same_rows(rows_of("mine", MINE, LARGE), rows_of("obo", MINE, LARGE))


def test_the_link_has_the_radios_settings(write):
    checks = (
        "isequal([link.N, link.M, link.L, link.U, link.F, link.irs.rows, link.irs.size], [8 4 8 1 3 2 8])",
        "link.slot == 1 && link.block == 1 && link.can_switch_off && isempty(link.max_streams)",
        "link.timing.control.bits_per_slot == 8 && strcmp(link.timing.feedback.mode, 'ideal')",
        "link.ofdm.subbands == 3 && link.modulation.max_bits == 6 && link.oscillator.keeps_phase",
        "link.spacing.irs.vertical == 0.5 && link.data_mw == 1000",
    )
    plugin = write("settings", *(f"assert({check});" for check in checks), "[~, k] = max(link.off + link.slot);", LOOK)
    assert rows_of("settings", plugin, BAND, STORED, {"modulation.max_bits": 6})[0]["rate"] > 0


class Strongest(testbed.Scheme):
    name = "twin"

    def train(self, link):
        patterns = link.quantise(2 * np.pi * link.random().random((5, link.irs.size)))
        first = yield testbed.Powers(patterns)
        (second,) = yield [testbed.Powers(patterns, np.eye(link.ue.size)[:, 1:], fixed=True)]
        return testbed.Estimate(pattern=patterns[np.atleast_2d(first + second)[-1].argmax()])


class JointStrongest(Strongest):
    joint = True


STRONGEST = """patterns = link.quantise(2 * pi * link.random(link.L, 5));
beams = eye(link.M);
first = link.powers(patterns);
second = link.ask({struct('patterns', patterns, 'uplink', beams(:, 2:end), 'powers', true, 'fixed', true)});
assert(isempty(link.compute_speedup) && strcmp(link.measurement.mode, 'power'));
[~, best] = max(first(:, end) + second{1}(:, end));
result.pattern = patterns(:, best);"""


@pytest.mark.parametrize(
    ("twin", "head", "keys"),
    [(Strongest, "", {}), (Strongest, "", BAND), (JointStrongest, "% @joint", BAND | {"ue.count": 2})],
)
def test_powers_and_a_pattern_alone_give_the_rows_of_python(write, twin, head, keys):
    keys = keys | {"measurement": {"mode": "power", "delay_slots": 2}}
    file = write("strongest", head, STRONGEST)
    assert_same_rows(rows_of("strongest", file, keys), rows_of(twin(), file, keys))


def test_a_scheme_that_declares_that_it_needs_samples_refuses_power_reports(write):
    with pytest.raises(testbed.InputError, match="coherent cannot run: it needs samples"):
        rows_of("coherent", write("coherent", "% @needs_samples", LOOK), {"measurement": "power"})


def test_the_table_of_states_has_a_row_for_each_level(write):
    check = "assert(norm(link.known('surface_states') - [1; 0.1i]) < 1e-9);"
    states = {"irs.states": [{"phase_deg": 0}, {"phase_deg": 90, "gain_db": -20}]}
    assert rows_of("told", write("told", "% @side_information surface_states", check, LOOK), states)[0]["rate"] > 0
