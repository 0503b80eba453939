"""Tune the rivals for a scenario, or run a scheme against them on drawn set-ups: `python -m tests.contest`.

docs/schemes.md describes the method. The exit status is 1 if a set-up was refused or failed.
"""

import argparse
import runpy
import sys
from pathlib import Path

import yaml

import testbed
from testbed.base.errors import InputError, RunError
from testbed.base.threads import use_one_blas_thread
from testbed.campaign.tasks import BlasLimit
from testbed.scenario.point import point_text
from tests.contest.leads import contest, verdict
from tests.contest.trials import Entry
from tests.contest.tuning import Tuning


def numbers(text: str) -> range:
    """`7` or `0-11`."""
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def entry(text: str) -> Entry:
    """A name, or a YAML mapping as in `schemes`."""
    read = yaml.safe_load(text)
    return read if isinstance(read, dict) else {"name": text}


def flow(options: Entry) -> str:
    return yaml.safe_dump(options, default_flow_style=True, sort_keys=False, width=1000).strip()


def tune(options: argparse.Namespace, tuning: Tuning) -> int:
    """Print each point's entries, with the strongest first, as the lines of a case."""
    scenario = testbed.load(options.scenario, options.set)
    for point in scenario.points:
        print(f"# {point_text(point.values) or scenario.settings.name}")
        for rival in tuning.ranking(scenario, point):
            own = {key: value for key, value in rival.items() if key != "name"}
            print(f"schemes.{rival['name']}: {flow(own)}", flush=True)
    return 0


def drawn(options: argparse.Namespace, tuning: Tuning) -> int:
    """Print a Markdown table with a line for each set-up."""
    draw, leads, failures = runpy.run_path(options.script)["draw"], [], 0
    print("| set-up | `perfect`, bit/s/Hz | scheme, % | rival, % | lead | the best rival |\n" + "| --- " * 6 + "|")
    for number in (number for span in options.numbers for number in span):
        try:
            scenario = testbed.load(draw(number, options.simple) | {"design": "gradient", "schemes": ["static"]})
            outcome = contest(scenario, scenario.points[0], tuning, options.blocks, options.scheme)
        except (InputError, RunError) as error:
            print(f"set-up {number}: {error}", file=sys.stderr)
            failures += 1
            continue
        ours, lead = "", ""
        if outcome.ours is not None:
            leads.append(outcome.lead)
            ours = f"{outcome.share(outcome.ours):.1f}"
            lead = f"{outcome.lead.mean:+.1f} ± {outcome.lead.half_width:.1f}"
        cells = number, f"{outcome.perfect.mean():.2f}", ours, f"{outcome.share(outcome.theirs):.1f}", lead
        print("|", " | ".join(map(str, cells)), f"| `{flow(outcome.rival)}` |", flush=True)
    if leads:
        print(f"\n{verdict(leads)}")
    if failures:
        print(f"Set-ups that were refused or failed, and are not counted: {failures}.")
    return int(failures > 0)


def parser() -> argparse.ArgumentParser:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("--cache", type=Path, default=Path.home() / ".cache" / "irs-testbed" / "contest")
    common.add_argument("--effort", type=float, default=1, help="multiplies the episodes of tuning (default: 1)")
    common.add_argument("--steps", type=int, default=0, help="the steps that even the weakest rival may try")
    common.add_argument("--again", action="store_true", help="repeat the search, on the cached episodes")
    main = argparse.ArgumentParser(prog="python -m tests.contest", description=__doc__)
    commands = main.add_subparsers(required=True)

    one = commands.add_parser("tune", parents=[common], help="choose the rivals' entries for a scenario")
    one.add_argument("scenario")
    one.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    one.set_defaults(command=tune)

    many = commands.add_parser("drawn", parents=[common], help="run the contest on drawn set-ups")
    many.add_argument("script", help="a Python file whose draw(number, simple) returns a scenario without schemes")
    many.add_argument("numbers", nargs="+", type=numbers, help="such as 7 or 0-11")
    many.add_argument("--simple", action="store_true", help="passed on to draw")
    many.add_argument("--scheme", type=entry, help="the entrant; without one, only the rivals run")
    many.add_argument("--blocks", type=int, default=32, help="of the contest, in at least 6 episodes (default: 32)")
    many.set_defaults(command=drawn)
    return main


def main(arguments: list[str] | None = None) -> int:
    reader = parser()
    options = reader.parse_args(arguments)
    if options.effort <= 0:
        reader.error("--effort must be above 0")
    try:
        return options.command(options, Tuning(options.cache, options.effort, options.steps, options.again))
    except (InputError, FileNotFoundError) as error:
        print(error, file=sys.stderr)
        return 2


if __name__ == "__main__":
    use_one_blas_thread()
    with BlasLimit() as blas:
        blas.renew()
        sys.exit(main())
