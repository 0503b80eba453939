"""Writing a known channel in the forms in which people publish theirs, with no help from the readers."""

import re

import numpy as np
import yaml
from scipy.io import savemat

import testbed
from testbed.base.errors import InputError

NODES = {"ub": ["bs", "ue"], "ib": ["bs", "irs"], "ui": ["irs", "ue"], "cascade": ["bs", "irs", "ue"]}
ANGLES = ["arrival_azimuth", "arrival_elevation", "departure_azimuth", "departure_elevation"]


def scenario(sizes, channel, **keys):
    arrays = {node: {"array": size if isinstance(size, list) else [1, size]} for node, size in sizes.items()}
    return {"schemes": ["perfect", "all_zero"], **arrays, "channel": channel} | keys


def point(sizes, channel, **keys):
    return testbed.load(scenario(sizes, channel, **keys)).points[0]


def rates(point):
    blocks = range(point.channel.realisations)
    return np.array([[point.emulate(entry, block).rate for entry in point.settings.schemes] for block in blocks])


def signals(source):
    """All that a signal can meet: each realisation's direct link and cascade, as one row."""
    channels = map(source.realise, range(source.realisations))
    return np.array([np.append(1e5 * one.h_ub, 1e6 * one.cascade) for one in channels])


def same(first, second):
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-6, atol=1e-9)


def warned(source):
    return sorted({problem.key.removeprefix("channel.") for problem in source.warnings})


def said(attempt):
    """The messages of a refusal, or else the warnings."""
    try:
        problems = attempt().warnings
    except InputError as error:
        problems = error.problems
    return [problem.message for problem in problems]


def advice(attempt, meaning=""):
    """The keys that the messages say to set, taken at their word. Of several readings, the first with `meaning`."""
    settings = {}
    for message in said(attempt):
        readings = re.split(r"[;.] (?=[iI]f |As for )", message)
        reading = next((one for one in readings if meaning in one), readings[0])
        for key, value in re.findall(
            r"""(channel\.[\w.]+|\w+\.array)(?::| \(such as) (".*?"|\{.*?\}|\[.*?\]|\w+)""", reading
        ):
            settings.setdefault(key, yaml.safe_load(value))
    return settings


def uplink_stacks(rng, sizes, count):
    """With the gains of a real place, so that both ways matter."""
    scales = {"ub": 1e-5, "ib": 1e-3, "ui": 1e-3}
    return {
        link: scale * rng.normal(size=(count, *(sizes[node] for node in NODES[link]), 2)) @ [1, 1j]
        for link, scale in scales.items()
    }


def native(stacks):
    return {"model": "file", "matrices": stacks, "direction": "uplink", "realisation_axis": "first"}


def cascade_of(stacks):
    return np.einsum("snl,slm->snlm", stacks["ib"], stacks["ui"])


def downlink(stack):
    return stack.conj().swapaxes(1, -1)


def cells(matrices, shape=None):
    """What SciPy saves as a cell array. `shape` is filled column by column."""
    held = np.empty(len(matrices), object)
    for place, matrix in enumerate(matrices):
        held[place] = matrix
    return held.reshape(shape or (1, -1), order="F")


def save(path, variables):
    if path.suffix == ".mat":
        savemat(path, variables, do_compression=True)
    else:
        np.savez(path, **variables)
    return path


def traced_paths(rng, users, paths=3):
    """For each link and user, rows of a complex gain and four angles in degrees, with elevations from the horizon."""

    def draw(gain_db):
        gain = 10 ** (rng.uniform(gain_db - 10, gain_db, paths) / 20) * np.exp(2j * np.pi * rng.random(paths))
        return list(zip(gain, *rng.uniform([-180, -40] * 2, [180, 40] * 2, (paths, 4)).T, strict=True))

    return {"ub": [draw(-100) for _ in range(users)], "ib": [draw(-60)], "ui": [draw(-60) for _ in range(users)]}


def usual_lists(folder, traced):
    """The paths in the form that needs no key and no header."""
    for link, users in traced.items():
        rows = [
            [[np.angle(gain, deg=True), 1e-8, 30 + 20 * np.log10(abs(gain)), *angles] for gain, *angles in paths]
            for paths in users
        ]
        text = "\n<ue>\n".join("\n".join(" ".join(map(str, row)) for row in user) or "none" for user in rows)
        (folder / f"usual_{link}.txt").write_text(text)
    return {"model": "rays"} | {link: folder / f"usual_{link}.txt" for link in traced}
