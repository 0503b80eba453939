"""Baselines that lose for another reason than the one that is being compared."""

from testbed.scenario.convert.draft import Draft
from testbed.scenario.validate.magnitudes import Findings
from testbed.schemes.baselines import NoIrs

_DENOISING = ("static", "greedy", "csm", "beam_sweep", "omp", "parafac", "path_fit", "path_track")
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
