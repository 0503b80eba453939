"""Element spacing and calibration errors, in every kind of model."""

import numpy as np
import pytest

import testbed
from testbed.channel.realisation import LinkPowers
from testbed.phy.linalg import towards
from tests.support import NOISELESS, channel_of, emulate, gaussian, relative_error

ERRORS = {f"{node}.calibration": {"phase_deg": 20, "gain_db": 1} for node in ("bs", "ue", "irs")}


class Turning(testbed.ChannelModel):
    """A user's model, which moves and tells its spacing."""

    name = "turning"
    can_move = True

    def draw(self, scene):
        h_ub, h_ib, h_ui = (gaussian(scene.random(), *shape) for shape in ((8, 4), (8, 8), (8, 4)))
        h_ib *= scene.spacing.irs.horizontal
        return testbed.Realisation(h_ub, h_ib, h_ui, motion=lambda t: (h_ub * np.exp(90j * t), h_ui * np.exp(-70j * t)))


@pytest.fixture
def rays(tmp_path):
    (path := tmp_path / "paths.txt").write_text("0 0 -30 20 10 -40 25\n<ue>\n0 0 -30 50 -15 35 5")
    return {"channel": {"model": "rays", "ub": path, "ib": path, "ui": path}}


@pytest.mark.parametrize("model", ["rician", "cdl", "rays"])
@pytest.mark.parametrize(("node", "axes"), [("bs", (0, 0, None)), ("ue", (1, None, 1)), ("irs", (None, 1, 0))])
def test_a_wider_spacing_keeps_every_second_row_and_third_column(model, node, axes, rays):
    keys = rays if model == "rays" else {"channel.model": model}
    dense = channel_of(keys, {f"{node}.array": [4, 6], f"{node}.spacing": 0.25}).realise(1)
    sparse = channel_of(keys, {f"{node}.array": [2, 2], f"{node}.spacing": [0.5, 0.75]}).realise(1)
    for link, axis in zip(("h_ub", "h_ib", "h_ui"), axes, strict=True):
        expected = getattr(dense, link) if axis is None else getattr(dense, link).take([0, 3, 12, 15], axis)
        assert relative_error(getattr(sparse, link), expected) < 1e-12


def test_swept_spacing_reaches_a_users_model_and_swept_errors_its_source():
    sweep = {"irs.spacing": [0.5, [0.5, 0.25]], "ue.calibration.phase_deg": [0, 5]}
    scenario = testbed.load({"schemes": ["obo"], "channel": "turning", "sweep": sweep}, plugins=[Turning])
    plain, erring, narrow, _ = (point.channel.realise(0) for point in scenario.points)
    assert np.allclose(plain.h_ib, 2 * narrow.h_ib) and not np.allclose(plain.h_ui, erring.h_ui)


def test_errors_have_their_deviations_and_count_once_for_each_antenna_and_element():
    channel = channel_of(ERRORS, {"irs.array": [40, 50], "irs.calibration.gain_db": 2}).realise(0)
    direct = channel.h_ub / channel.nominal.h_ub
    assert np.linalg.matrix_rank(direct, tol=1e-9) == 1 and direct[0].std() > 0.01 < direct[:, 0].std()
    elements = channel.cascade / channel.nominal.cascade / direct
    assert np.allclose(elements, elements[:, :1, :1])
    assert np.angle(elements[:, 0, 0], deg=True).std() == pytest.approx(20, rel=0.05)
    assert (20 * np.log10(abs(elements[:, 0, 0]))).std() == pytest.approx(2, rel=0.05)


def test_an_imported_channel_keeps_its_errors_through_an_episode(rays):
    source = channel_of(rays, ERRORS).carrying([0, 1])
    first, same, other = (one.h_ib / one.nominal.h_ib for one in map(source.realise, (0, 1, 1), (None, 0, None)))
    assert np.allclose(first, same) and not np.allclose(first, other)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("model", ["rician", "cdl", "geometry", "turning"])
def test_errors_stay_on_a_moving_channel(model, direction):
    keys = {"channel.model": model, "channel.speed_mps": 20, "channel.direct_loss_db": 3}
    channel, plain = (channel_of(keys, more, plugins=[Turning]).realise(0) for more in (ERRORS, {}))
    rng, seconds = np.random.default_rng(0), np.array([0, 0.004, 1.5])
    pattern, precoder = gaussian(rng, 8), gaussian(rng, 4 if direction == "uplink" else 8, 2)
    ends, elements = channel.h_ub / plain.h_ub, channel.cascade[:, 0, 0] / plain.cascade[:, 0, 0]
    expected = ends * plain.total(pattern * elements / ends[0, 0], LinkPowers(ub=2)).at(seconds)
    total = channel.total(pattern, LinkPowers(ub=2))
    assert relative_error(total.at(seconds), expected) < 1e-9
    assert (
        relative_error(total.precoded(precoder, direction).at(seconds)[2], towards(direction, expected[2]) @ precoder)
        < 1e-9
    )
    later = channel.sample(1.5, LinkPowers(ub=2))
    assert relative_error(later.total(pattern, LinkPowers()), expected[2]) < 1e-5


def test_side_information_holds_no_errors(rays):
    for keys in ({}, rays):
        channel, plain = (channel_of(keys, more).realise(0) for more in (ERRORS, {}))
        assert channel.powers == plain.powers and np.array_equal(channel.line_of_sight, plain.line_of_sight)
        assert np.array_equal(channel.nominal.h_ib, plain.h_ib)


def test_errors_hurt_only_a_scheme_that_assumes_an_ideal_array():
    keys = NOISELESS | {"channel.ib.nlos_paths": 0, "channel.ui.nlos_paths": 0}
    nmse = [emulate(name, keys, more).columns()["nmse_db"] for name in ("obo", "spac") for more in ({}, ERRORS)]
    assert max(nmse[:3]) < -100 and nmse[3] > -20


def test_export_holds_the_errors_and_says_so(cli):
    done = cli("export", "paper_small", "h.npz", "--set", "blocks=2", "--set", "irs.calibration.phase_deg=20")
    assert "includes the calibration errors" in done.err
    scenario = testbed.load("paper_small", {"irs.calibration.phase_deg": 20})
    assert np.array_equal(np.load("h.npz")["h_ib"][1], scenario.points[0].channel.realise(1).h_ib)


def test_export_follows_the_ue_through_each_episode(cli):
    keys = {"blocks": 6, "episode_blocks": 3, "channel": "geometry", "channel.speed_mps": 3}
    assert cli("export", "paper_small", "h.npz", *(f"--set={key}={value}" for key, value in keys.items())).status == 0
    expected = testbed.load("paper_small", keys).points[0].channel.realise(1).sample(2 * 150 * 35.7e-6, LinkPowers())
    assert relative_error(np.load("h.npz")["h_ui"][5], expected.h_ui) < 1e-12
