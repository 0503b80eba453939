"""Short ways to set up and run what the tests look at."""

import contextlib
import csv
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import testbed
from testbed.campaign.plan import RunPlan
from testbed.campaign.store.database import Store
from testbed.channel.models.matrix_file import MatrixFile
from testbed.channel.source import ChannelSource
from testbed.emulator.records.columns import COLUMNS
from testbed.phy.arrays import Arrays, PlanarArray
from testbed.scenario.catalogue import BUILT_IN

ROOT = Path(__file__).resolve().parents[1]
SCHEMES, DESIGNERS = BUILT_IN[testbed.Scheme], BUILT_IN[testbed.Designer]
LARGE = {"bs.array": [4, 8], "ue.array": [4, 4], "irs.array": [8, 16], "irs.phase_bits": 4}
LARGE |= {"frame.coherence_slots": 2400}
NOISELESS = {"ue.pilot_power_dbm": 300, "bs.pilot_power_dbm": 300}
SINGLE_PATH = {"channel.ib.nlos_paths": 0, "channel.ui.nlos_paths": 0}


ONE_RAW_PERIOD = {"name": "no_irs", "sounding": "once"}
WITHOUT_OPTIONS = [name for name in SCHEMES.names if name != "codebook"]
"""The schemes that run as they are."""
EQUAL = {"precoder": "equal"}


class Informed(testbed.Scheme):
    """It needs no pilots, but has an ordinary BS, which always computes and commands."""

    name = "informed"
    side_information = ("true_channel",)

    def train(self, link):
        yield from ()
        return testbed.Estimate(*link.known("true_channel"))


def seeds(count):
    """For a property test: the first seed runs always, and the others with the slow tests."""
    return [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, count))]


def loaded(*settings, plugins=()):
    """A scenario from dotted keys. Its scheme is `static` unless they name others."""
    return testbed.load({"schemes": ["static"]}, {k: v for group in settings for k, v in group.items()}, plugins)


def point_of(scheme, *settings, plugins=()):
    """The only sweep point of a scenario with one scheme, and dotted keys from each of `settings`."""
    overrides = {key: value for group in settings for key, value in group.items()}
    return testbed.load({"schemes": [scheme]}, overrides, plugins).points[0]


def as_shown(point, result):
    """With no band, a block's estimate and precoders lose the axes (U, F), as they do in `testbed.emulate`."""
    estimate, beamforming = result.estimate, result.beamforming
    if point.system.ofdm or point.system.ue_count > 1 or estimate is None:
        return result
    cascade = None if estimate.cascade is None else estimate.cascade[0, 0]
    precoders = {direction: precoder[0, 0] for direction, precoder in beamforming.precoders.items()}
    estimate = replace(estimate, direct=estimate.direct[0, 0], cascade=cascade)
    return replace(result, estimate=estimate, beamforming=beamforming._replace(precoders=precoders))


def emulate(scheme, *settings, block=0, channel=None):
    point = point_of(scheme, *settings)
    return as_shown(point, point.emulate(point.settings.schemes[0], block, channel))


def block_of(settings, scheme=None, block=0):
    """`testbed.emulate` on dotted keys."""
    listed = {} if "schemes" in settings else {"schemes": [scheme]}
    return testbed.emulate(loaded(listed, settings), None if listed else scheme, block)


def episode(scheme, *settings, number=0):
    """The result of each block of one episode."""
    point = point_of(scheme, *settings)
    return [as_shown(point, result) for result in point.episode(point.settings.schemes[0], number)]


def blocks_of(scheme, count, *settings):
    """Each block's result, with its channel."""
    point = point_of(scheme, *settings)
    channels = [point.channel.realise(block) for block in range(count)]
    entry = point.settings.schemes[0]
    return [(as_shown(point, point.emulate(entry, k, channel)), channel) for k, channel in enumerate(channels)]


def stored_channel(stacks):
    """An imported channel that needs no file."""
    (_, bs, ue), elements = stacks.h_ub.shape, stacks.h_ui.shape[1]
    return ChannelSource(MatrixFile(path="none"), Arrays(*(PlanarArray(1, n) for n in (bs, ue, elements))), 0, stacks)


def made_up(rates, column="effective_rate", **keys):
    """A scenario, and results in which each label has these values of a column. NaN is a block that is missing."""
    schemes = [{"name": "obo", "label": label} for label in rates]
    scenario = testbed.load({"blocks": len(next(iter(rates.values()))), "schemes": schemes} | keys)
    store, others = Store(), dict.fromkeys(COLUMNS, 1)
    store.begin(RunPlan.of(scenario))
    for scheme, values in enumerate(rates.values()):
        kept = [(block, float(rate)) for block, rate in enumerate(values) if not np.isnan(rate)]
        store.add([others | {"point": 0, "scheme": scheme, "block": k, column: rate} for k, rate in kept], [])
    return scenario, testbed.Results(store, None)


def events(result, name):
    return [record for record in result.trace if record.event == name]


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def relative_error(found, true):
    return np.linalg.norm(found - true) / np.linalg.norm(true)


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def reference(name):
    """A table of rates from a separate NumPy implementation of the model."""
    return read_csv(ROOT / "tests" / "reference" / f"{name}.csv")


def command(*words):
    """The command line that runs the checkout's main.py."""
    return [sys.executable, str(ROOT / "main.py"), *map(str, words)]


def run_command(*words, **options):
    return subprocess.run(command(*words), capture_output=True, text=True, timeout=150, check=False, **options)


def channel_of(*settings, plugins=()):
    """The channel source of a scenario with these dotted keys."""
    return point_of("perfect", *settings, plugins=plugins).channel


def processes_of(session):
    """The living processes of a command that was started in a session of its own. It needs /proc."""
    found = []
    for path in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, ValueError):
            state, _, _, own, *_ = (path / "stat").read_text().rpartition(")")[2].split()
            found += [int(path.name)] * (state != "Z" and int(own) == session)
    return found


@contextlib.contextmanager
def started(words, env, **options):
    """A process in a session of its own, which takes Ctrl-C as in a terminal, and is killed with its children."""
    options |= {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    process = subprocess.Popen(words, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options)
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
