"""`fit`: turn a recording into a channel file, the room's twin."""

import argparse
import json
from pathlib import Path

import numpy as np

from testbed.cli.common import whole_number
from testbed.cli.main import DONE, emit, note
from testbed.lab.twin_file import USUAL_BLOCKS, fit_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", metavar="RECORDING", type=Path, help="a bench's folder, or a file with `states` and `readings`")
    add("file", metavar="FILE", type=Path, help="a new file, ending in .npz or .mat")
    text = f"how many blocks the room is repeated for (default: {USUAL_BLOCKS})"
    add("--blocks", type=whole_number(1, 10**9), default=USUAL_BLOCKS, metavar="N", help=text)
    add("--phase-bits", type=whole_number(1, 16), metavar="B", help="those of your own recording's states (default: 1)")


def execute(arguments: argparse.Namespace) -> int:
    twin = fit_file(arguments.recording, arguments.file, arguments.blocks, arguments.phase_bits)
    half, most = np.percentile(twin.errors_db, [50, 90])
    emit(f"On {len(twin.errors_db)} readings that the fit did not see, the error in power is under")
    emit(f"{half:.2f} dB for half of them, and under {most:.2f} dB for nine in ten. For the twin, write:")
    emit(f"channel: {json.dumps(twin.channel, ensure_ascii=False)}")
    note(*twin.notes)
    return DONE
