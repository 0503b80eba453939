"""`validate`: print the resolved scenario with its link budget and slot budget."""

import argparse
from pathlib import Path

from testbed.base.errors import InputError, Problem, RunError
from testbed.channel.delays import delay_span
from testbed.channel.link_budget import measure_links
from testbed.channel.models.geometry import Geometry
from testbed.channel.placement import Placement
from testbed.cli.common import add_scenario_arguments, open_console, scenario_of, show
from testbed.cli.main import DONE, emit, warn
from testbed.scenario.point import Point, point_text
from testbed.scenario.scenario import Scenario
from testbed.scenario.settings.document import SchemeEntry
from testbed.scenario.typed_units import as_typed
from testbed.views.tables.budgets import band_table, link_table, slot_table
from testbed.views.tables.geometry import geometry_tables

_PICTURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    text = "draw a geometry from above, into a .png, .svg or .pdf file"
    parser.add_argument("--draw", metavar="FILE", type=Path, help=text)


def execute(arguments: argparse.Namespace) -> int:
    scenario, console = scenario_of(arguments), open_console()
    point, blocks = scenario.points[0], scenario.settings.blocks
    system = point.system
    drawing_warnings = _draw(scenario, arguments.draw) if arguments.draw else []
    emit(scenario.to_yaml())
    if point.values:
        console.print(
            f"The first of {len(scenario.points)} sweep points: {point_text(as_typed(point.values, scenario.units))}\n"
        )

    placements = _placements(point)
    if placements:
        show(console, geometry_tables(placements))
    if system.ofdm:
        show(console, band_table(delay_span(point.channel), system))
    budget = measure_links(point.channel.block_starts(blocks, system), blocks)
    show(console, link_table(budget, system))
    for assumption in point.channel.assumptions:
        console.print(f"Assumed: {assumption}", soft_wrap=True)
    warnings, rows = drawing_warnings, []
    for entry in point.entries:
        budgets = _budgets_until_data(point, entry)
        rows.append((entry.label, list(budgets[0].values())))
        if not budgets[-1]["data"]:
            where = "block 0" if len(budgets) == 1 else "episode 0"
            warnings.append(f"{entry.label} reaches no data slot in {where}: raise frame.coherence_slots")
    show(console, slot_table(console, rows, "Slot budget of block 0"))
    warn(*warnings)
    return DONE


def _budgets_until_data(point: Point, entry: SchemeEntry) -> list[dict[str, int]]:
    """Training may carry on into the later blocks of an episode."""
    budgets: list[dict[str, int]] = []
    try:
        for result in point.episode(entry, 0):
            budgets.append(result.budget)
            if result.budget["data"]:
                break
    except RunError as error:
        raise RunError(f"{entry.label} failed in block {len(budgets)}: {error}") from error
    return budgets


def _placements(point: Point) -> list[Placement]:
    model, source = point.settings.channel, point.channel
    return model.placements(source.arrays, source.spacing) if isinstance(model, Geometry) else []


def _draw(scenario: Scenario, path: Path) -> list[str]:
    placed = [(point, point.settings.channel) for point in scenario.points]
    reach = next(
        (model.reach(point.system.by_elements) for point, model in placed if isinstance(model, Geometry)), None
    )
    if reach is None:
        raise InputError("--draw needs positions: use channel: {model: geometry}, or leave the flag out")
    if path.suffix not in _PICTURES:
        raise InputError(Problem(f"--draw cannot write this kind of file: use {', '.join(_PICTURES)}", str(path)))
    # Matplotlib is slow to import.
    from testbed.views.figures import save
    from testbed.views.top_view import draw_from_above

    figure = draw_from_above([*filter(None, map(_placements, scenario.points))], reach)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return save(figure, path)
    except OSError as error:
        raise InputError(
            Problem(f"cannot write the picture ({error.strerror}): choose another place", str(path))
        ) from error
