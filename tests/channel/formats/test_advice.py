"""Files that have more than one reading: each is offered, and its advice, taken literally, gives its matrices."""

import re

import numpy as np
import pytest

import testbed
from testbed.base.errors import InputError
from tests.channel.formats import forms
from tests.channel.formats.forms import advice, cascade_of, cells, downlink, said, same, signals

MIMO = {"bs": 3, "ue": 2, "irs": 5}
MISO = MIMO | {"ue": 1}
OWN = {"ub": "hd", "ib": "G", "ui": "hr"}
MIXED = {"direction": {"ub": "uplink", "ib": "downlink", "ui": "uplink"}, "reverse": "conjugate"}
RECIPE = {"axes": {"ub": ["realisation", "bs", "user"], "ui": ["realisation", "irs", "user"]}, "pick": {"user": 1}}


def drawn(sizes, count=7):
    return forms.uplink_stacks(np.random.default_rng(2), sizes, count)


def truth(stacks):
    """As `signals` gives it, with no help from the readers."""
    return np.array([np.append(1e5 * h, 1e6 * c) for h, c in zip(stacks["ub"], as_realised(stacks), strict=True)])


def as_realised(stacks):
    return [testbed.Realisation(*links).cascade for links in zip(*stacks.values(), strict=True)]


def of_user(stacks, user):
    return stacks | {link: stacks[link][..., [user]] for link in ("ub", "ui")}


def in_matlab(stacks):
    links = {"hd": stacks["ub"], "G": downlink(stacks["ib"]), "hr": stacks["ui"]}
    return {name: np.moveaxis(stack, 0, -1) if len(stack) > 1 else stack[0] for name, stack in links.items()}


@pytest.fixture
def file(tmp_path):
    """Saves variables, and gives a function that opens them with some overrides."""

    def save(sizes, stored, name="c.mat", **keys):
        channel = {"model": "file", "path": forms.save(tmp_path / name, stored), **keys}
        return lambda overrides=(): testbed.load(forms.scenario(sizes, channel), overrides).points[0].channel

    return save


def follow(opened, meaning):
    """The signals after doing as told, when nothing is left to warn of."""
    overrides = advice(opened, meaning)
    source = opened(overrides)
    assert overrides and not source.warnings
    return signals(source)


@pytest.mark.parametrize(
    ("antennas", "count", "keys"),
    [
        (1, 7, MIXED),
        (2, 7, MIXED),
        (1, 1, MIXED),
        (1, 7, MIXED | {"axes": {"ub": ["bs", "ue", "realisation"], "ui": ["irs", "ue", "realisation"]}}),
    ],
    ids=["stacks", "another array", "one trial", "named axes"],
)
def test_columns_are_users_or_antennas(file, antennas, count, keys):
    stacks = drawn(MIMO | {"ue": 4}, count)
    opened = file(MIMO | {"ue": antennas}, in_matlab(stacks), variables=OWN, **keys)
    assert same(follow(opened, "4 users with one antenna"), truth(of_user(stacks, 0)))
    assert same(follow(opened, "antennas of one UE"), truth(stacks))
    assert ("2 users with 2 antennas" in said(opened)[0]) == (antennas == 2)


def test_advice_on_users_has_their_directions_and_finds_them_in_cells(file):
    stacks = drawn(MIMO | {"ue": 4})
    in_cells = {"hd": cells(stacks["ub"]), "G": cells(downlink(stacks["ib"])), "hr": cells(stacks["ui"])}
    for stored in (in_matlab(stacks), in_cells):
        assert same(
            follow(file(MISO, stored, variables=OWN, reverse="conjugate"), "4 users"), truth(of_user(stacks, 0))
        )


def test_advice_on_users_owns_up_to_a_square_link(file):
    (message,) = said(file(MISO, in_matlab(drawn(MIMO | {"ue": 3})), variables=OWN))
    assert "The shape of ub fits in another way too" in message


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("name", ["c.mat", "c.npz"])
def test_a_further_axis_is_summed_or_picked(file, name, named):
    paths = [forms.uplink_stacks(np.random.default_rng(seed), MIMO, 7) for seed in range(4)]
    stored = {link: np.stack([downlink(one[link]) for one in paths], axis=-1) for link in OWN}
    axes = {link: ["realisation", *forms.NODES[link][::-1], "tap"] for link in OWN}
    if name == "c.mat":
        stored = {link: np.moveaxis(stack, 0, -1) for link, stack in stored.items()}
        axes = {link: [*names[1:], names[0]] for link, names in axes.items()}
    keys = {"variables": {link: link for link in OWN}, "direction": "downlink", "axes": axes if named else {}}
    opened = file(MIMO, stored, name, **keys)
    assert same(follow(opened, "add up"), truth({link: sum(one[link] for one in paths) for link in OWN}))
    assert same(follow(opened, "subcarrier"), truth(paths[0]))
    assert len(said(opened)) == (1 if named else 3)


def test_users_are_never_advised_to_be_summed(file):
    axes = {"ub": ["bs", "user", "realisation"], "ui": ["irs", "user", "realisation"]}
    opened = file(MISO, in_matlab(drawn(MIMO)), variables=OWN, axes=axes, **MIXED)
    assert advice(opened) == {"channel.pick.user": 0}


def test_sums_join_picks_and_parts_and_do_not_overflow(file):
    stored = np.zeros((2, 3, 2, 3, 5, 2), np.int8)
    stored[1] = [100, -90]
    axes = {"ib": ["user", "cluster", "ray", "bs", "irs", "complex"]}
    links = {"h_ub": np.ones(3), "h_ib": stored, "h_ui": np.ones(5)}
    opened = file(MISO, links, "c.npz", axes=axes, pick={"user": 1}, sum="cluster")
    assert (opened(advice(opened, "add up")).realise(0).h_ib == 600 - 540j).all()


def stacked(stacks, end):
    """The uplink cascade, with the direct link at one end of its elements."""
    parts = [stacks["ub"][:, :, None], cascade_of(stacks)]
    return np.concatenate(parts if end == "first" else parts[::-1], axis=2)


@pytest.mark.parametrize("end", ["first", "last"])
@pytest.mark.parametrize(
    ("sizes", "keys"),
    [
        (MISO, {"variables": {"ub": "hd"}, "axes": {"cascade": ["irs", "bs", "realisation"]}}),
        (MISO, {"variables": {"ub": "hd"}}),
        (MISO, {"direct_link": False}),
        (MIMO, {"variables": {"ub": "hd"}}),
        (MIMO | {"irs": 9}, {"variables": {"ub": "hd"}}),
    ],
    ids=["named axes", "squeezed", "alone", "two antennas", "another array"],
)
def test_a_cascade_may_hold_the_direct_link(file, end, sizes, keys):
    stacks = drawn(sizes | {"irs": 5})
    stored = {"hd": np.moveaxis(stacks["ub"], 0, -1), "total": stacked(stacks, end).conj().T.squeeze()}
    keys = keys | {"variables": keys.get("variables", {}) | {"cascade": "total"}}
    opened = file(sizes, stored, direction={"ub": "uplink", "cascade": "downlink"}, reverse="conjugate", **keys)
    assert same(follow(opened, f"the {end} is the direct link"), truth(stacks))


def test_the_direct_link_beside_a_cascade_checks_its_end_and_does_not_count_twice(file):
    stacks = drawn(MISO)
    opened = file(MISO, {"h_ub": stacks["ub"], "cascade": stacked(stacks, "last")}, "c.npz")
    wrong_end = {"channel.direct_in_cascade": "first", "channel.variables.ub": "h_ub"}
    assert advice(lambda: opened(wrong_end)) == {"channel.direct_in_cascade": "last"}
    (warning,) = opened(advice(opened, "are elements")).warnings
    assert "counts twice: set channel.direct_in_cascade: last, and give irs.array 5 elements" in warning.message


def test_the_direct_link_beside_a_cascade_may_be_in_single_precision(file):
    stacks = drawn(MISO)
    totals = [
        np.vstack([np.diag(hr.conj().ravel()) @ ib.conj().T, hd.conj().T])
        for hd, ib, hr in zip(*stacks.values(), strict=True)
    ]
    stored = {"hds": cells(stacks["ub"].astype(np.complex64)), "Cs": cells(totals)}
    opened = file(MISO, stored, variables={"cascade": "Cs"}, direction="downlink", direct_in_cascade="last")
    with_copy = {"channel.variables.ub": "hds", "channel.direction": {"ub": "uplink", "cascade": "downlink"}}
    with_copy["channel.reverse"] = "conjugate"
    assert same(signals(opened()), truth(stacks)) and same(signals(opened(with_copy)), truth(stacks))


def test_a_missing_direct_link_may_be_in_the_cascade(file):
    stacks = drawn(MIMO)
    opened = file(MIMO, {"cascade": stacked(stacks, "first")}, "c.npz")
    assert "set channel.direct_in_cascade to first or last" in said(opened)[0]
    assert same(signals(opened({"channel.direct_in_cascade": "first"})), truth(stacks))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"sum": ["path"]}, "channel.sum: no link has a further axis called path"),
        ({"sum": ["bs"]}, "channel.sum: no link has a further axis called bs"),
        ({"sum": ["user"], "pick": {"user": 0}}, "both summed and picked"),
        ({"direct_in_cascade": "last"}, "if all 5 are elements, remove channel.direct_in_cascade"),
        ({"direct_in_cascade": "last", "direct_link": False}, "channel.direct_link: the cascade holds a direct link"),
        ({"direct_in_cascade": "last", "variables": {"ib": "G"}}, "this is for a cascade"),
    ],
)
def test_keys_that_contradict_are_refused(file, keys, expected):
    stacks = drawn(MIMO)
    with pytest.raises(InputError, match=re.escape(expected)):
        file(MIMO, {"h_ub": stacks["ub"], "cascade": cascade_of(stacks)}, "c.npz", **keys)()


@pytest.mark.parametrize("name", ["c.mat", "c.npz"])
@pytest.mark.parametrize("users", [4, 3, 5], ids=["users", "as many as antennas", "as many as elements"])
def test_one_trial_needs_no_axis_of_realisations(file, name, users):
    stacks = drawn(MIMO | {"ue": users}, 1)
    opened = file(MISO, in_matlab(stacks), name, variables=OWN, **MIXED, **RECIPE)
    for user in (0, 1):
        source = opened({"channel.pick.user": user})
        assert same(signals(source), truth(of_user(stacks, user))) and not source.warnings


def test_a_missing_axis_that_could_be_either_is_doubted(file):
    sizes = {"bs": 3, "ue": 1, "irs": 3}
    stacks = drawn(sizes | {"ue": 3}, 1)
    opened = file(sizes, in_matlab(stacks), variables=OWN, **MIXED, **RECIPE | {"pick": {"user": 0}})
    assert opened().realisations == 3
    assert same(follow(opened, "if it holds one"), truth(of_user(stacks, 0)))


def test_names_out_of_order_are_put_in_order(file):
    stacks = drawn(MIMO | {"ue": 4})
    opened = file(MISO, in_matlab(stacks), variables=OWN, **MIXED, **RECIPE)
    assert same(follow(opened, "out of order"), truth(of_user(stacks, 1)))


def test_cells_are_named_as_in_matlab(file):
    stacks = drawn(MIMO)
    table = cells(["text", cells(stacks["ub"]), {"G": stacks["ib"]}, stacks["ui"]], (2, 2))
    variables = {"ub": "run.links{2}", "ib": "run.links{1, 2}.G", "ui": "run.links{4}"}
    opened = file(MIMO, {"run": {"links": table}}, variables=variables, direction="uplink")
    assert same(signals(opened()), truth(stacks))
    assert (opened({"channel.variables.ub": "run.links{2}{3}"}).realise(0).h_ub == stacks["ub"][2]).all()


def test_cells_of_a_v73_file_are_named_alike(tmp_path):
    h5py = pytest.importorskip("h5py")
    stacks = drawn(MIMO)
    with h5py.File(tmp_path / "c.mat", "w", userblock_size=512) as file:
        ub, ib, ui = (file.create_dataset(f"#refs#/{link}", data=h.T).ref for link, h in stacks.items())
        links = file.create_dataset("links", data=[[ui, ub], [ib, ui]], dtype=h5py.ref_dtype)
        links.attrs["MATLAB_class"] = b"cell"
    variables = {"ub": "links{2}", "ib": "links{1,2}", "ui": "links{4}"}
    channel = {"model": "file", "path": tmp_path / "c.mat", "variables": variables, "direction": "uplink"}
    assert same(signals(forms.point(MIMO, channel).channel), truth(stacks))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("links{0}", 'name one from "links{1}" to "links{3}"'),
        ("links{4}", "is no cell of the 1x3 in links"),
        ("links{2,1}", "is no cell"),
        ("links{:}", "is no cell"),
        ("links{1", "is no cell"),
        ("links(1)", 'in braces and from 1, as in "links{1}"'),
        ("links.H", 'as in "links{1}.H"'),
        ("links{1}{1}", "links{1} is not a cell array"),
        ("links", 'if each cell is a link, name one, as in channel.variables.ub: "links{1}"'),
    ],
)
def test_a_cell_that_is_not_there_is_refused(file, name, expected):
    stored = {"links": cells([stack[0] for stack in drawn(MIMO).values()])}
    assert expected in said(file(MIMO, stored, variables={"ub": name, "ib": "links", "ui": "links{3}"}))[0]
