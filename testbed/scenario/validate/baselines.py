"""Baselines that cannot work, or that lose for another reason than the one that is being compared."""

from collections.abc import Iterator

from testbed.base.errors import Problem
from testbed.scenario.convert.draft import Draft
from testbed.scenario.validate.magnitudes import Findings
from testbed.schemes.baselines import NoIrs
from testbed.schemes.textbook.ls import LeastSquares

_DENOISING = ("static", "greedy", "csm", "beam_sweep", "omp", "parafac", "path_fit", "path_track", "random")
"""The schemes that average and denoise the sounding from which their precoder comes."""


def unfair_baselines(draft: Draft) -> Findings:
    """A `no_irs` that sounds once, beside which even a surface that reflects nothing shows a gain."""
    built_in = {index: entry for index, entry in draft.schemes.items() if entry.scheme.is_built_in()}
    rivals = [entry.label for entry in built_in.values() if entry.scheme.name in _DENOISING]
    for index, entry in built_in.items():
        if rivals and isinstance(entry.scheme, NoIrs) and entry.scheme.sounding == "once":
            cause = f"{entry.label} takes its precoder from one noisy sounding, while {rivals[0]} averages and denoises"
            effect = "so even a dead surface would show a gain"
            yield f"schemes.{index}", f"{cause} its own, {effect}: write {{name: no_irs, sounding: best}}"


def too_few_periods(draft: Draft) -> Iterator[Problem]:
    """Least squares with fewer equations than unknowns."""
    elements = draft.settings.arrays.irs.size
    for index, entry in draft.schemes.items():
        periods = entry.scheme.periods if type(entry.scheme) is LeastSquares else None
        if periods and periods <= elements and draft.valid("irs.array"):
            cause = f"{periods} periods cannot determine {elements} elements and the direct link"
            fix = f"give at least {elements + 1}, or use lmmse, which can do with fewer"
            yield draft.problem(f"schemes.{index}.periods", f"{cause}: {fix}")
