"""`band`: draw each scheme's rate or gain across the band."""

import argparse
from pathlib import Path

import numpy as np

from testbed.base.errors import InputError, Problem
from testbed.campaign.across_band import BAND_METRICS, across_band
from testbed.cli.common import add_scenario_arguments, open_console, scenario_of, show, whole_number
from testbed.cli.main import DONE, emit, report, warn
from testbed.cli.plot import add_figure_arguments, save_figure
from testbed.scenario.point import Point, point_text
from testbed.scenario.typed_units import as_typed
from testbed.views.figures.band import draw_band
from testbed.views.figures.sheet import Sheet
from testbed.views.tables.band import subband_table

_USUAL_BLOCKS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    add = parser.add_argument
    text = "the effective rate, or the channel's gain under the data pattern (repeatable; default: both)"
    add("--metric", action="append", choices=BAND_METRICS, help=text)
    add("--scheme", action="append", default=[], metavar="NAME", help="a scheme to draw (repeatable; default: all)")
    text = f"the blocks to average (default: the scenario's, up to {_USUAL_BLOCKS})"
    add("--blocks", type=whole_number(1, 10_000), metavar="N", help=text)
    add("--math", action="store_true", help="set what stands between $ signs in a label as mathematics")
    add_figure_arguments(parser, "the current folder")


def execute(arguments: argparse.Namespace) -> int:
    scenario, console = scenario_of(arguments), open_console()
    point = scenario.points[0]
    if point.values:
        first = point_text(as_typed(point.values, scenario.units))
        report(f"This is the sweep's first point, {first}. Pick another with --set.")
    if point.system.band.subbands == 1:
        text = "this takes a band of several subbands: add --set ofdm.subbands=24"
        raise InputError(Problem(text, arguments.scenario, key="ofdm"))
    blocks = _blocks(point, arguments.blocks)
    entries = {entry.label: entry for entry in point.settings.schemes}
    labels = point.chosen(arguments.scheme)
    schemes = {label: across_band(point, entries[label], blocks) for label in labels}
    warn(*(warning for one in schemes.values() for warning in one.warnings))
    paths = []
    for metric in dict.fromkeys(arguments.metric or BAND_METRICS):
        for label, one in schemes.items():
            missing = np.isnan(one.values[metric]).any(axis=1).sum()
            if missing:
                warn(f"{label} has no data pattern or no signal in {missing} of {blocks} blocks, which its gain omits")
        show(console, subband_table(console, schemes, metric, point.system.band.offsets_hz))
        figure = draw_band(scenario, schemes, metric, Sheet(arguments.size, arguments.math, arguments.intervals))
        folder, formats = arguments.out or Path(), arguments.format or ["png"]
        paths += save_figure(figure, folder, f"{metric}_by_frequency", formats, with_caption=bool(arguments.size))
    emit("\n".join(map(str, paths)))
    return DONE


def _blocks(point: Point, asked: int | None) -> int:
    """An imported channel has only the blocks of its whole episodes."""
    blocks = asked or min(point.settings.blocks, _USUAL_BLOCKS)
    count = point.channel.realisations
    if count is not None:
        usable = count - count % point.settings.episode_blocks
        if blocks > usable:
            raise InputError(f"--blocks: the channel has {count} realisations: give {usable} or fewer")
    return blocks
