"""`export`: save a scenario's channel realisations as a .npz or .mat file."""

import argparse
import json
from collections.abc import Mapping
from pathlib import Path
from typing import get_args

from testbed.base.errors import InputError
from testbed.channel.base import USUAL_CARRIER_GHZ, block_seconds
from testbed.channel.formats.export import Format, export_channel, exported_axes
from testbed.channel.formats.matrices.advice import as_list
from testbed.channel.formats.matrices.layouts import LAYOUTS, LayoutName
from testbed.cli.common import add_scenario_arguments, open_console, scenario_of
from testbed.cli.main import DONE, report
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario

_FROM_THE_MODEL = {"path_losses", "ib_line_of_sight"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument("file", metavar="FILE", type=Path, help="a new file, ending in .npz or .mat")
    text = "native is uplink h_ub, h_ib and h_ui (the default); simris is downlink D, H and G"
    parser.add_argument("--layout", type=str.lower, choices=LAYOUTS, default="native", help=text)
    text = "mat is MATLAB's classic format and mat73 its v7.3 (default: by the file's suffix)"
    parser.add_argument("--format", type=str.lower, choices=get_args(Format), help=text)


def execute(arguments: argparse.Namespace) -> int:
    scenario, console = scenario_of(arguments), open_console()
    point, blocks = _only_channel(scenario), scenario.settings.blocks
    starts = point.channel.block_starts(blocks, point.system)
    shapes = export_channel(starts, blocks, arguments.file, arguments.layout, arguments.format)

    variables = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
    kept = "the arrays" if starts.ue_count == 1 else f"the arrays and ue.count: {starts.ue_count},"
    console.print(f"Saved {variables}. To read them back, keep {kept} and write:", soft_wrap=True)
    if point.settings.ofdm:
        console.print(f"ofdm: {_as_mapping(point.settings.ofdm.model_dump())}", soft_wrap=True)
    console.print(f"channel: {_as_mapping(_channel_keys(point, arguments.file, arguments.layout))}", soft_wrap=True)
    report(*(f"note: {note}" for note in _notes(point)))
    return DONE


def _channel_keys(point: Point, file: Path, layout: LayoutName) -> dict[str, object]:
    """The keys that read the file back."""
    keys: dict[str, object] = {"model": "file", "path": json.dumps(str(file.absolute()), ensure_ascii=False)}
    if layout != "native":
        keys["layout"] = layout
    if point.settings.ofdm or point.channel.ue_count > 1:
        axes = exported_axes(point.channel, layout)
        keys["axes"] = _as_mapping({link: as_list(names) for link, names in axes.items()})
    if point.settings.ofdm and point.settings.channel.carrier_ghz != USUAL_CARRIER_GHZ:
        keys["carrier_ghz"] = point.settings.channel.carrier_ghz
    return keys


def _as_mapping(values: Mapping[str, object]) -> str:
    return "{" + ", ".join(f"{key}: {value}" for key, value in values.items()) + "}"


def _only_channel(scenario: Scenario) -> Point:
    """The first point, if all share its channel."""
    first = scenario.points[0]
    for point in scenario.points:
        if point.channel is not first.channel or _sampling(point) != _sampling(first):
            key = next(key for key, value in point.values.items() if value != first.values[key])
            raise InputError(f"the sweep of {key} changes the channel, and a file holds one: add --set {key}=VALUE")
    return first


def _sampling(point: Point) -> tuple[int, float]:
    """What decides which draw a block has, and how far that has moved on."""
    blocks = point.system.episode_blocks
    return blocks, block_seconds(point.system) if blocks > 1 and point.settings.channel.speed_mps else 0


def _notes(point: Point) -> list[str]:
    """What a run on the file would do otherwise."""
    channel, notes = point.settings.channel, []
    if channel.direct_loss_db:
        notes.append("the file includes channel.direct_loss_db, so leave that key out when you read it")
    if (first := point.channel.realise(0)).without_errors:
        notes.append("the file includes the calibration errors, so leave those keys out when you read it")
    if channel.speed_mps:
        notes.append("the file holds each block's first slot, and not the motion")
    differing = _FROM_THE_MODEL | ({"ib_channel"} if first.without_errors else set())
    informed = [one.label for one in point.settings.schemes if differing.intersection(one.scheme.known_names())]
    if informed and (first.model_powers is not None or first.without_errors):
        notes.append(f"side information is measured from a file's matrices, so rates differ for {', '.join(informed)}")
    return notes
