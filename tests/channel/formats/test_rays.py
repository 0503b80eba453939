"""Matrices from paths, and how the users of three lists are lined up."""

import pickle

import numpy as np
import pytest

from testbed.base.errors import InputError
from testbed.channel.models.rays import Rays
from testbed.channel.source import ChannelSource
from testbed.phy.arrays import Arrays, PlanarArray

ARRAYS = Arrays(PlanarArray(1, 2), PlanarArray(2, 1), PlanarArray(1, 1))


def listed(pattern):
    """`1|2` is two users with one path each, of gain 1 and 2; `0` is the line `none`."""
    lines = {"|": "<ue>", "0": "none"} | {str(g): f"0 0 {30 + 20 * np.log10(g)} 0 0 0 0" for g in (1, 2, 3)}
    return "\n".join(lines[mark] for mark in pattern)


@pytest.fixture
def build(tmp_path):
    def from_texts(ub, ib, ui, **keys):
        for link, text in {"ub": ub, "ib": ib, "ui": ui}.items():
            (tmp_path / f"{link}.txt").write_text(text)
        model = Rays(**{link: tmp_path / f"{link}.txt" for link in ("ub", "ib", "ui")}, **keys)
        return ChannelSource.open(model, ARRAYS, 0)

    return from_texts


def test_one_path_worked_by_hand(build):
    # A gain of 0.1j leaves the BS 30 degrees off its facing, and reaches the UE from 30 degrees up.
    path = "90 1e-8 10 0 30 130 0"
    model = build(path, path, path, facing_deg={"bs": 100}, direct_loss_db=20)
    h_ub = pickle.loads(pickle.dumps(model)).realise(0).h_ub
    assert h_ub.flags.c_contiguous
    np.testing.assert_allclose(h_ub, np.conj(0.01j * np.outer([1, 1j], [1, 1j])), atol=1e-15)


def test_uplink_lists_and_another_sent_power(build):
    path = "90 1e-8 -20 30 0 0 -30"
    channel = build(path, path, path, direction="uplink", sent_dbm=0).realise(0)
    np.testing.assert_allclose(channel.h_ub, 0.1j * np.outer([1, 1j], [1, -1j]), atol=1e-15)
    assert (channel.h_ib.shape, channel.h_ui.shape) == ((2, 1), (1, 2))


def test_many_paths_add_up(build):
    assert build(listed("1" * 600), listed("1"), listed("1")).realise(0).h_ub[0, 0] == pytest.approx(600)


@pytest.mark.parametrize(
    ("lists", "gains"),
    [
        ("1|2 3 2|1", "132 231"),
        ("|1|2 |3 |2|1", "132 231"),
        ("1|2| 3| 2|1|", "132 231"),
        ("|1|2| 3 2|1", "132 231"),
        ("1|2| |3| |2|1|", "132 231"),
        ("1|2 3|1 2|1", "132 211"),
        ("1||2 3 1|2|3", "131 032 233"),
        ("|2 3 2|1", "032 231"),
        ("|1| 3 |2|1", "132 031"),
        ("|| 3 1|2|3", "031 032 033"),
        ("0|2 3 2|0", "032 230"),
        ("0 3 2", "032"),
    ],
)
def test_users_are_lined_up(build, lists, gains):
    model = build(*map(listed, lists.split()))
    channels = map(model.realise, range(model.realisations))
    assert " ".join("".join(f"{abs(h[0, 0]):.0f}" for h in (c.h_ub, c.h_ib, c.h_ui)) for c in channels) == gains


@pytest.mark.parametrize(
    ("lists", "expected"),
    [
        ("1|2|3 1 1|2", r"channel.ub: .* number of users \(3 in .*ub.txt, 2 in .*ui.txt\)"),
        ("1|2 1 1", "number of users"),
        ("1|2|3 1|2 1|2|3", "ib may instead hold one list"),
        ("|1|2 1 1|2|", "may or may not stand for a user"),
        ("|1| 1 1|2", "may or may not stand for a user"),
    ],
)
def test_users_that_cannot_be_lined_up_are_refused(build, lists, expected):
    with pytest.raises(InputError, match=expected):
        build(*map(listed, lists.split()))


def test_the_mistakes_of_all_lists_come_together(build, tmp_path):
    with pytest.raises(InputError) as caught:
        build("# paths\n1 2 3", "", listed("1"))
    row, empty = caught.value.problems
    assert (row.file, row.line) == (str(tmp_path / "ub.txt"), 2)
    assert empty.key == "channel.ib" and "ib.txt: the file has no paths" in empty.message


def test_the_factory_paths_give_the_factory_matrices(shared):
    folder = shared / "data/factory-60ghz"
    rays = Rays(
        ub=folder / "Info_BM.txt",
        ib=folder / "Info_BR.txt",
        ui=folder / "Info_RM.txt",
        facing_deg={"bs": 180, "ue": 90, "irs": 270},
    )
    model = ChannelSource.open(rays, Arrays(PlanarArray(2, 4), PlanarArray(2, 2), PlanarArray(8, 8)), 0)
    with np.load(shared / "data/factory_matrices.npz") as file:
        reference = dict(file)
    assert model.realisations == 280
    for block in range(280):
        channel = model.realise(block)
        for name, stack in reference.items():
            expected = stack[block] if stack.ndim == 3 else stack
            assert np.linalg.norm(getattr(channel, name) - expected) < 1e-9 * np.linalg.norm(expected)
