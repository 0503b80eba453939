"""Baselines that cannot work."""

from collections.abc import Iterator

from testbed.base.errors import Problem
from testbed.scenario.convert.draft import Draft
from testbed.schemes.textbook.ls import LeastSquares


def too_few_periods(draft: Draft) -> Iterator[Problem]:
    """Least squares with fewer equations than unknowns."""
    elements = draft.settings.irs.tiling.controls.size
    for index, entry in draft.schemes.items():
        periods = entry.scheme.periods if type(entry.scheme) is LeastSquares else None
        if periods and periods <= elements and draft.valid("irs.array"):
            cause = f"{periods} periods cannot determine {elements} elements and the direct link"
            fix = f"give at least {elements + 1}, or use lmmse, which can do with fewer"
            yield draft.problem(f"schemes.{index}.periods", f"{cause}: {fix}")
