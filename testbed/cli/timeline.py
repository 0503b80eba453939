"""`timeline`: draw a block or an episode, slot by slot."""

import argparse
import json
from functools import partial
from pathlib import Path

from testbed.base.errors import InputError, Problem
from testbed.cli.common import (
    add_scenario_arguments,
    open_console,
    scenario_of,
    show,
    whole_number,
    write_output,
)
from testbed.cli.main import DONE, report
from testbed.scenario.point import point_text
from testbed.scenario.typed_units import as_typed
from testbed.views.svg import as_svg
from testbed.views.timeline.excerpt import MOST_LISTED_SLOTS, Excerpt
from testbed.views.timeline.play import play


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: irs-testbed timeline tour --scheme co_obo --slots 0:24"
    add_scenario_arguments(parser)
    add = parser.add_argument
    add("--scheme", action="append", default=[], metavar="NAME", help="a scheme to draw (repeatable; default: all)")
    add("--block", metavar="K", help="the block to draw, from 0, or A:B for blocks A up to B of one episode")
    text = "the episode to draw, which is one block unless episode_blocks is set (default: 0)"
    add("--episode", type=whole_number(0, 10**9), metavar="E", help=text)
    add("--slots", metavar="A:B", help=f"zoom to slots A up to B; at most {MOST_LISTED_SLOTS} also list their messages")
    add("--ue-lanes", action="store_true", help="give each of several UEs a lane of its own")
    add("--play", action="store_true", help="animate the picture")
    add("--seconds", type=whole_number(0, 3600), default=6, metavar="S", help="how long --play takes (default: 6)")
    add("--trace", type=Path, metavar="FILE", help="write every event of the blocks as JSON lines")
    add("--svg", type=Path, metavar="FILE", help="save the picture as SVG")
    add("--ascii", action="store_true", help="draw with ASCII characters only")


def execute(arguments: argparse.Namespace) -> int:
    if arguments.svg and arguments.svg.suffix.lower() in (".pdf", ".png", ".jpg", ".jpeg", ".eps"):
        raise InputError(Problem("--svg writes only SVG: end the name in .svg, and convert it", str(arguments.svg)))
    scenario = scenario_of(arguments)
    point = scenario.points[0]
    labels = point.chosen(arguments.scheme)
    if point.values:
        first = point_text(as_typed(point.values, scenario.units))
        report(f"This is the sweep's first point, {first}. Pick another with --set.")
    excerpt = Excerpt.of(point, labels, arguments.block, arguments.episode, arguments.slots, "--")
    picture = partial(excerpt.drawn, ue_lanes=arguments.ue_lanes)
    console = open_console(ascii_only=arguments.ascii)
    if arguments.trace:
        events = (
            record.as_dict() | {"scheme": label, "block": block.number}
            for label, own in excerpt.schemes.items()
            for block in own
            for record in block.trace
        )
        write_output(arguments.trace, "".join(json.dumps(event) + "\n" for event in events), '{"slot":')
    if arguments.svg:
        write_output(arguments.svg, as_svg(picture, console.size, "irs-testbed timeline"), 'class="rich-terminal"')
    if arguments.play:
        play(console, excerpt.timeline(console, arguments.ue_lanes), arguments.seconds)
    show(console, picture(console))
    return DONE
