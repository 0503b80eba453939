"""Matrix files: layouts, axes and directions, and what is refused whatever the format."""

import pickle

import numpy as np
import pytest
from scipy.io import savemat

import testbed
from testbed.base.errors import InputError
from testbed.channel.models.matrix_file import MatrixFile
from testbed.channel.source import ChannelSource
from testbed.phy.arrays import Arrays, PlanarArray
from tests.support import reference

OWN_NAMES = {"ub": "a", "ib": "b", "ui": "c"}


def links(count=5, n=3, m=2, elements=4):
    rng = np.random.default_rng(1)
    shapes = {"h_ub": (n, m), "h_ib": (n, elements), "h_ui": (elements, m)}
    return {name: rng.normal(size=(count, *shape, 2)) @ [1, 1j] for name, shape in shapes.items()}


def build(path, n=3, m=2, elements=4, **keys):
    return ChannelSource.open(
        MatrixFile(path=path, **keys), Arrays(*(PlanarArray(1, size) for size in (n, m, elements))), 0
    )


def refusal(path, **keys):
    with pytest.raises(InputError) as caught:
        build(path, **keys)
    (problem,) = caught.value.problems
    assert path.name in problem.message
    return f"{problem.key}: {problem.message}"


def assert_holds(model, stacks):
    assert model.realisations == len(stacks["h_ub"])
    for block in range(model.realisations):
        for name, stack in stacks.items():
            matrix = getattr(model.realise(block), name)
            assert matrix.dtype == np.complex128 and matrix.flags.c_contiguous
            np.testing.assert_array_equal(matrix, stack[block])


@pytest.fixture
def save(tmp_path):
    def write(variables, name="channels.npz"):
        path = tmp_path / name
        savemat(path, variables) if name.endswith(".mat") else np.savez(path, **variables)
        return path

    return write


def test_a_matrix_without_realisations_is_shared(save):
    stacks = links()
    model = build(save(stacks | {"h_ib": stacks["h_ib"][2]}))
    assert_holds(pickle.loads(pickle.dumps(model)), stacks | {"h_ib": stacks["h_ib"][[2] * 5]})


def test_direct_loss_weakens_the_direct_link_alone(save):
    stacks = links()
    channel = build(save(stacks), direct_loss_db=40).realise(3)
    np.testing.assert_allclose(channel.h_ub, stacks["h_ub"][3] / 100)
    np.testing.assert_array_equal(channel.h_ui, stacks["h_ui"][3])


@pytest.mark.parametrize("dtype", ["<f4", ">f8", "<i2", "<c8", ">c16"])
def test_any_numeric_type_is_read(save, dtype):
    stacks = {name: np.asfortranarray((10 * h.real).astype(dtype)) for name, h in links().items()}
    assert_holds(build(save(stacks)), stacks)


def test_the_simris_downlink_is_the_conjugate_transpose_of_the_uplink(save):
    rng = np.random.default_rng(2)
    d, h, g = (rng.normal(size=(*shape, 5, 2)) @ [1, 1j] for shape in [(2, 3), (4, 3), (2, 4)])
    channel = build(save({"D": d, "H": h, "G": g}, "simris.mat"), layout="simris").realise(4)
    pattern = np.diag(np.exp(1j * np.arange(4)))
    uplink = channel.h_ub + channel.h_ib @ pattern @ channel.h_ui
    np.testing.assert_allclose(uplink.conj().T, d[..., 4] + g[..., 4] @ pattern.conj() @ h[..., 4])


@pytest.mark.parametrize("axis", [0, 2])
@pytest.mark.parametrize("downlink", [False, True])
def test_sizes_with_one_meaning_settle_direction_and_axis(save, axis, downlink):
    stacks = links()
    stored = [np.moveaxis(h.conj().swapaxes(1, 2) if downlink else h, 0, axis) for h in stacks.values()]
    assert_holds(build(save(dict(zip("abc", stored, strict=True))), variables=OWN_NAMES), stacks)


def test_sizes_with_two_meanings_are_never_guessed(save):
    stacks, sizes = links(2, 2, 2, 2), {"n": 2, "m": 2, "elements": 2}
    path = save(dict(zip("abc", stacks.values(), strict=True)))
    keys = {"variables": OWN_NAMES, **sizes}
    assert refusal(path, direction="uplink", **keys).startswith("channel.realisation_axis: a (2, 2, 2), b")
    assert refusal(path, realisation_axis="first", **keys).startswith("channel.direction: ")
    assert_holds(build(path, direction="uplink", realisation_axis="first", **keys), stacks)
    last = {name: np.moveaxis(h, 2, 0) for name, h in stacks.items()}
    assert_holds(build(path, direction="uplink", realisation_axis="last", **keys), last)
    assert_holds(build(save(stacks, "native.npz"), **sizes), stacks)


def test_one_realisation_needs_no_axis(save):
    stacks = links(1)
    assert_holds(
        build(save({k: h[0] for k, h in zip("abc", stacks.values(), strict=True)}), variables=OWN_NAMES), stacks
    )


def test_a_last_axis_that_was_dropped_comes_back(save):
    stacks = links(m=1)
    dropped = stacks | {"h_ub": stacks["h_ub"][..., 0], "h_ui": stacks["h_ui"][..., 0]}
    assert_holds(build(save(dropped, "dropped.mat"), m=1), stacks)
    assert_holds(build(save(dropped), m=1), stacks)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda s: {k: np.moveaxis(h, 0, 2) for k, h in s.items()}, "set channel.realisation_axis: last"),
        (lambda s: {k: h.swapaxes(1, 2) for k, h in s.items()}, "set channel.direction: downlink"),
        (lambda s: dict(zip("DHG", s.values(), strict=True)), "set channel.layout: simris"),
        (lambda s: links(elements=12), "are for 12 elements, not 4: set irs.array (such as [3, 4])"),
        (lambda s: s | {"h_ui": s["h_ui"][:3]}, "hold 5, 5 and 3 realisations"),
        (lambda s: s | {"h_ui": s["h_ui"][:, :3]}, "has the shape (5, 3, 2), but the uplink matrix"),
        (lambda s: s | {"h_ui": s["h_ui"][:0]}, "is empty"),
        (lambda s: s | {"h_ui": s["h_ui"].real > 0}, "holds true and false"),
        (lambda s: s | {"h_ui": np.array("text")}, "is text"),
        (lambda s: s | {"h_ui": s["h_ui"] * 1e200}, "a gain over 1e+30"),
        (lambda s: {"H_UB": s.pop("h_ub"), **s}, "holds H_UB, h_ib, h_ui: give its name as channel.variables.ub"),
    ],
)
@pytest.mark.parametrize("name", ["wrong.npz", "wrong.mat"])
def test_a_wrong_file_is_refused_with_its_mend(save, name, change, expected):
    assert expected in refusal(save(change(links()), name))


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (complex(0, np.inf), "infinity")])
@pytest.mark.parametrize(("name", "place"), [("bad.npz", "[4, 0, 1]"), ("bad.mat", "(5, 1, 2)")])
def test_a_value_that_is_not_finite_is_located(save, value, word, name, place):
    stacks = links()
    stacks["h_ib"][4, 0, 1] = value
    path = save(stacks, name)
    assert f"h_ib in {path} holds {word} at {place} (1 of its 60" in refusal(path)


def test_a_sweep_shares_one_reading_until_the_file_changes(save):
    path = save(links())
    arrays = {"bs": {"array": "1x3"}, "ue": {"array": "1x2"}, "irs": {"array": "1x4"}}
    swept = {"channel": {"model": "file", "path": path}, "sweep": {"channel.direct_loss_db": [0, 10]}}
    first, second = (point.channel for point in testbed.load({"schemes": ["obo"]} | arrays | swept).points)
    assert second.dataset is first.dataset
    first.realise(0).h_ib[:] = 0
    assert_holds(first, links())
    doubled = {name: 2 * h for name, h in links().items()}
    assert_holds(build(save(doubled)), doubled)


def point_of(names, **keys):
    return testbed.load({"schemes": names} | keys).points[0]


@pytest.mark.parametrize("name", ["perfect", "all_zero", "spac", "serom"])
def test_the_factory_agrees_with_the_reference_block_by_block(shared, name):
    point = point_of(
        [name],
        channel={"model": "file", "path": shared / "data/factory_matrices.npz", "direct_loss_db": 60},
        irs={"array": (8, 8), "phase_bits": 4},
        ue={"power_dbm": 200},
        noise_dbm=-116,
        precoder="equal",
        design="closed_form",
        receiver="ideal",
    )
    expected = [float(row[name]) for row in reference("factory")]
    assert point.channel.realisations == 280
    rates = [point.emulate(point.settings.schemes[0], block).rate for block in range(20)]
    assert rates == pytest.approx(expected, rel=0.01)


def test_simris_output_runs_with_only_its_layout_and_arrays(shared):
    point = point_of(
        ["perfect", "no_irs"],
        channel={"model": "file", "path": shared / "data/simris_indoor28.mat", "layout": "simris"},
        bs={"array": (2, 2)},
        irs={"array": (8, 8)},
    )
    assert point.channel.realisations == 20
    perfect, no_irs = (np.mean([point.emulate(c, b).rate for b in range(20)]) for c in point.settings.schemes)
    assert perfect > no_irs > 1
