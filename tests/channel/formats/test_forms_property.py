"""One channel in random forms gives the same rates, and without one of its keys is never misread in silence."""

from collections import Counter

import numpy as np
import pytest

from testbed.base.errors import InputError
from tests.channel.formats import forms
from tests.channel.formats.forms import ANGLES, NODES

SEEDS = 50
POWERS = {
    "dbm": ("power_dbm", lambda a: 20 * np.log10(a) + 30),
    "dbw": ("Power (dBW)", lambda a: 20 * np.log10(a)),
    "mw": ("rx_power_mW", lambda a: 1e3 * a**2),
    "w": ("power [W]", lambda a: a**2),
    "gain_db": ("PathGain_dB", lambda a: 20 * np.log10(a)),
    "loss_db": ("pathloss", lambda a: -20 * np.log10(a)),
    "power_gain": ("gain_linear", lambda a: a**2),
    "amplitude": ("amplitude", lambda a: a),
}
ANGLE_NAMES = [
    ["aoa_az", "aoa_el", "aod_az", "aod_el"],
    ["phi_r", "theta_r", "phi_t", "theta_t"],
    ["DoA_phi", "DoA_theta", "DoD_phi", "DoD_theta"],
    ["alpha1", "beta1", "alpha2", "beta2"],
]


def one_of(rng, *options):
    return options[rng.integers(len(options))]


def matrix_form(rng, folder):
    """Sizes, the channel in its plainest form, and its keys in a random one. Sizes often coincide, or are 1."""
    sizes = {"bs": one_of(rng, 1, 2, 3, 4), "ue": one_of(rng, 1, 1, 2, 3), "irs": one_of(rng, 2, 3, 4, 5)}
    stacks = forms.uplink_stacks(rng, sizes, one_of(rng, 1, 2, 3))
    stored, keys = dict(stacks), {"direction": {}, "realisation_axis": {}}
    if rng.random() < 0.2:
        stacks["ub"], keys["direct_link"] = 0 * stored.pop("ub"), False
    if rng.random() < 0.25:
        stored = {"cascade": forms.cascade_of(stacks)} | ({"ub": stored["ub"]} if "ub" in stored else {})
    container = one_of(rng, "npz", "mat", "cells", "npy", "mats", "python")
    parts = one_of(rng, None, None, "first", "last", "variables" if container in ("npz", "mat") else None)
    squeezed, users = rng.random() < 0.4 and container != "cells", rng.random() < 0.25 and container != "cells"
    for link, stack in stored.items():
        axes = ["realisation", *NODES[link]]
        keys["direction"][link] = one_of(rng, "uplink", "downlink")
        if keys["direction"][link] == "downlink":
            stack, axes[1:] = forms.downlink(stack), axes[:0:-1]
        if container != "cells":
            keys["realisation_axis"][link] = one_of(rng, "first", "last")
            if keys["realisation_axis"][link] == "last":
                stack, axes = np.moveaxis(stack, 0, -1), [*axes[1:], axes[0]]
        if squeezed and (container not in ("mat", "mats") or stack.squeeze().ndim > 1):
            stack, axes = stack.squeeze(), [name for name, size in zip(axes, stack.shape, strict=True) if size > 1]
        if users and link != "ib" and stack.ndim:
            place = rng.integers(stack.ndim + 1)
            stack, keys["pick"] = np.stack([2 * stack, stack, 1j * stack], place), {"user": 1}
            axes.insert(place, "user")
        named = "user" in axes or (link == "cascade" and sizes["irs"] in (sizes["bs"], sizes["ue"]))
        if parts in ("first", "last"):
            place = stack.ndim if parts == "last" else int(container == "cells")
            stack = np.stack([stack.real, stack.imag], place)
            axes.insert(place, "complex")
            keys |= {} if named else {"complex_axis": parts}
        if named:
            keys.setdefault("axes", {})[link] = axes
        stored[link] = forms.cells(stack) if container == "cells" else stack
    if len(set(keys["direction"].values())) > 1:
        keys["reverse"] = "conjugate"
    if container == "python":
        keys["matrices"] = stored
    elif container in ("npy", "mats"):
        keys["path"] = {link: folder / f"{link}.{container[:3]}" for link in stored}
        for link, path in keys["path"].items():
            np.save(path, stored[link]) if container == "npy" else forms.save(path, {"X": stored[link]})
    else:
        variables = {f"x_{link}": stack for link, stack in stored.items()}
        keys["variables"] = {link: f"x_{link}" for link in stored}
        if parts == "variables":
            variables = {name + part: getattr(h, part) for name, h in variables.items() for part in ("real", "imag")}
            keys["variables"] = {link: [f"x_{link}real", f"x_{link}imag"] for link in stored}
        keys["path"] = forms.save(folder / ("all.npz" if container == "npz" else "all.mat"), variables)
    return sizes, forms.native(stacks), {"model": "file"} | keys


def path_form(rng, folder):
    """The same for path lists. The last value is whether the file could not show that its power is not in dBm."""
    traced = forms.traced_paths(rng, users=3)
    power = one_of(rng, *POWERS, "complex", "parts")
    angle_unit, phase_unit = one_of(rng, "deg", "rad"), one_of(rng, "deg", "rad")
    zenith, numbered, padded, header, telling = rng.random(5) < [0.5, 0.6, 0.3, 0.7, 0.6]
    names = dict(zip(ANGLES, one_of(rng, *ANGLE_NAMES), strict=True)) | {"delay": "tau"}
    keys = {"angle_unit": angle_unit, "elevation_from": "zenith" if zenith else "horizon"}
    if power in POWERS:
        names |= {"phase": "phase", "power": POWERS[power][0] if telling else "power"}
        keys |= {"power_unit": power, "phase_unit": phase_unit}
    else:
        names |= {"complex": "a"} if power == "complex" else {"real": "a_re", "imag": "a_im"}
    names |= {"user": one_of(rng, "ue", "sample")} if numbered else {}
    roles = [str(role) for role in rng.permutation(list(names))]
    keys["columns"] = names if header and rng.random() < 0.7 else roles

    def row(user, gain, *angles):
        angles = np.array(angles) * ([1, -1] * 2 if zenith else 1) + ([0, 90] * 2 if zenith else 0)
        values = dict(zip(ANGLES, np.radians(angles) if angle_unit == "rad" else angles, strict=True))
        values |= {"user": 7 + 2 * user, "delay": 1e-8, "phase": np.angle(gain, deg=phase_unit == "deg")}
        values |= {"complex": gain, "real": gain.real, "imag": gain.imag}
        values |= {"power": POWERS[power][1](abs(gain))} if power in POWERS else {}
        return delimiter.join(str(values[role]) for role in roles)

    delimiter = one_of(rng, ",", ";", "\t")
    padding = [(np.complex128(np.nan, np.nan), *[np.nan] * 4)] if padded else []
    for link, users in traced.items():
        blocks = [[row(user, *path) for path in paths + padding] for user, paths in enumerate(users)]
        if numbered:
            blocks = [[line for user in rng.permutation(len(blocks)) for line in blocks[user]]]
        title = delimiter.join(names[role] for role in roles) + "\n" if header else ""
        keys[link] = folder / f"{link}.csv"
        keys[link].write_text(title + "\n<ue>\n".join(map("\n".join, blocks)))
    unmarked = {"power_unit"} if power in ("dbw", "gain_db") and not (header and telling) else set()
    unmarked |= set() if header else {"columns"}
    return {"bs": [2, 2], "ue": 2, "irs": [2, 2]}, forms.usual_lists(folder, traced), {"model": "rays"} | keys, unmarked


def outcomes(sizes, plain, channel, unmarked=()):
    """What happens without each key. Only what leaves no mark in a file may be merely listed as an assumption."""
    truth, found = forms.point(sizes, plain), forms.point(sizes, channel)
    assert not found.channel.warnings
    assert forms.same(forms.signals(found.channel), forms.signals(truth.channel))
    assert forms.same(forms.rates(found), forms.rates(truth))
    for key in channel.keys() - {"model", "path", "matrices", *NODES}:
        try:
            without = forms.point(sizes, {name: value for name, value in channel.items() if name != key}).channel
        except InputError:
            yield "refused"
            continue
        if forms.same(forms.signals(without), forms.signals(truth.channel)):
            yield "same"
        elif without.warnings:
            yield "warned"
        else:
            assert key in unmarked and f"channel.{key}" in [one.key for one in without.assumptions], (key, channel)
            yield "assumed"


def tally(form, folder, seeds=SEEDS):
    return Counter(one for seed in range(seeds) for one in outcomes(*form(np.random.default_rng(seed), folder)))


@pytest.mark.slow
def test_matrices_in_any_form(tmp_path):
    counts = tally(matrix_form, tmp_path)
    assert counts.keys() == {"same", "refused", "warned"}


@pytest.mark.slow
def test_paths_in_any_form(tmp_path):
    counts = tally(path_form, tmp_path)
    assert counts.keys() == {"same", "refused", "warned", "assumed"}
