"""Run a scheme against the tuned rivals on drawn set-ups: `python -m tests.contest 0-39 --scheme path_track`.

docs/tuning.md describes the method. The exit status is 1 if a set-up was refused or failed.
"""

import argparse
import sys
from pathlib import Path

import yaml

from testbed.base.errors import InputError, RunError
from tests.contest.leads import contest, verdict
from tests.contest.setups import draw


def numbers(text: str) -> range:
    """`7` or `0-11`."""
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def entry(text: str) -> dict:
    """A name, or a YAML mapping as in `schemes`."""
    read = yaml.safe_load(text)
    return read if isinstance(read, dict) else {"name": text}


def parser() -> argparse.ArgumentParser:
    reader = argparse.ArgumentParser(prog="python -m tests.contest", description=__doc__)
    add = reader.add_argument
    add("numbers", nargs="+", type=numbers, help="the set-ups, such as 7 or 0-11")
    add("--simple", action="store_true", help="one UE on one subcarrier")
    add("--scheme", type=entry, default="path_track", help="the entrant (default: path_track)")
    add("--blocks", type=int, default=32, help="of the contest, in at least 6 episodes (default: 32)")
    add("--minutes", type=float, default=2, help="of tuning, for each set-up (default: 2)")
    add("--workers", type=int, default=1)
    add("--tuned", type=Path, default=Path("results", "contest"), help="the folder that keeps the tuned rivals")
    return reader


def main(arguments: list[str] | None = None) -> int:
    """Print a Markdown table with a line for each set-up."""
    options, leads, failures = parser().parse_args(arguments), [], 0
    print("| set-up | scheme, % | rival, % | lead | the best rival |\n" + "| --- " * 5 + "|")
    for number in (number for span in options.numbers for number in span):
        tuned = options.tuned / f"{'simple' if options.simple else 'full'}-{number}.yaml"
        try:
            cell = draw(number, options.simple)
            ours, rival, theirs, lead = contest(
                cell, options.scheme, tuned, options.blocks, options.minutes, options.workers
            )
        except (InputError, RunError) as error:
            print(f"set-up {number}: {error}", file=sys.stderr)
            failures += 1
            continue
        leads.append(lead)
        print(
            f"| {number} | {ours:.1f} | {theirs:.1f} | {lead.mean:+.1f} ± {lead.half_width:.1f} | `{rival}` |",
            flush=True,
        )
    if leads:
        print(f"\n{verdict(leads)}")
    if failures:
        print(f"Set-ups that were refused or failed, and are not counted: {failures}.")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
