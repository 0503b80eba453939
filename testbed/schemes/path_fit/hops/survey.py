"""The course of a training that starts from nothing."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from testbed.phy.linalg import energy, outer
from testbed.phy.types import Complex
from testbed.schemes.helpers.final_sounding import finish
from testbed.schemes.link import Link
from testbed.schemes.path_fit.denoising import corrected, fit_link
from testbed.schemes.path_fit.hops.aiming import aim, aimed_fit
from testbed.schemes.path_fit.hops.budget import TrainingPlan, plan
from testbed.schemes.path_fit.hops.probing import Probe, sound
from testbed.schemes.path_fit.links import merged, sampled_subbands, split
from testbed.schemes.path_fit.scattering.fit import richness
from testbed.schemes.path_fit.waves.reflection import Reflection, fit_reflection, fit_sample
from testbed.schemes.requests import Estimate, Periods

_MOST_ROUNDS = 4
_SCATTERING_SUBBANDS = 12
_WAVE_SUBBANDS = 3
"""The pattern is designed on so many. Plane waves need fewer, as their directions and strengths are the same on all.
Either costs under 0.5% of the rate on 24 subbands, with seeds from 1000."""
_MOST_LEFT_OVER = 4
"""Hops that leave more than this many times the noise's power unexplained are checked by a sounding. Under that, the
sounding's own noise hides what it could correct, and on CDL it gained less than its slots cost."""


@dataclass(frozen=True, eq=False)
class Finding:
    """The direct link (F, N, M) and the hops (F, N, L) and (F, L, M), with the data pattern if it is chosen already.

    With no hops the surface was not learnt, and `direct` is the whole channel under the pattern.
    """

    direct: Complex
    hops: tuple[Complex, Complex] | None = None
    pattern: Complex | None = None

    def total(self, pattern: Complex) -> Complex:
        """The channel (F, N, M) under a pattern."""
        return self.direct + self.hops[0] * pattern @ self.hops[1] if self.hops else self.direct

    def estimate(self, link: Link) -> Estimate:
        """The same with the emulator's axes, and with the hops as a cascade."""
        if not self.hops:
            return Estimate(split(link, self.direct), pattern=self.pattern)
        return Estimate(split(link, self.direct), split(link, _cascade(*self.hops)), self.pattern)

    def data_pattern(self, link: Link) -> Complex:
        """The pattern that is chosen already, or else the designer's for all subbands."""
        if self.pattern is not None:
            return self.pattern
        estimate = self.estimate(link)
        assert estimate.cascade is not None
        return link.design(estimate.direct, estimate.cascade)


class _Learnt(NamedTuple):
    """H_IB and H_UI, whether they explain the pilots well enough to go unchecked, and whether they are plane waves."""

    hops: tuple[Complex, Complex]
    trusted: bool
    is_sparse: bool


def survey(link: Link, most_paths: int) -> Generator[Any, Any, Finding]:
    """Sound random patterns and fit plane waves. If those fail, the scattering is fitted."""
    budget = plan(link)
    probe = Probe(link, budget.beams, budget.groups)
    if not budget.depth:
        pattern = np.ones(link.irs.size, dtype=complex)
        observed = yield from sound(pattern, probe.beams)
        return Finding(fit_link(link, probe.beams, observed, probe.noise, most_paths), pattern=pattern)

    patterns, previewed = probe.draw(budget.depth), None
    if budget.needs_preview:
        previewed = yield from probe.preview(patterns)
        if not budget.pays(previewed):
            pattern = patterns[0, 1]
            observed, noise = yield from probe.complete(pattern, previewed[:, 1])
            return Finding(fit_link(link, probe.beams, observed, noise, most_paths), pattern=pattern)
    yield from probe.deepen(patterns, previewed)

    hops, trusted, is_sparse = yield from _learn_hops(link, budget, probe, most_paths)
    direct = fit_link(link, probe.beams, _direct_pilots(probe, *hops), probe.noise / probe.depth, most_paths)
    subbands = _WAVE_SUBBANDS if is_sparse else _SCATTERING_SUBBANDS
    finding = Finding(direct, hops, _sampled_pattern(link, direct, *hops, subbands))
    if trusted and link.ue_count == 1:
        return finding

    # The precoder is to rest on a measurement, however wrong the hops are.
    pattern = finding.data_pattern(link)
    reflected = hops[0] * pattern @ hops[1]
    total = yield from resounded(link, pattern, direct + reflected)
    return Finding(total - reflected, hops, pattern)


def resounded(link: Link, pattern: Complex, total: Complex) -> Generator[Any, Any, Complex]:
    """The channel (F, N, M) under a pattern, from one period and the forecast `total`.

    Between several UEs every error of a forecast becomes interference, so they are sounded for as long as pays.
    """
    if link.ue_count > 1:
        slots = link.timing.coherence_slots
        return merged((yield from finish(link, pattern, slots - link.slot % slots)).direct)
    seen = yield Periods(pattern[None])
    return corrected(total, merged(seen)[:, 0], link.uplink_noise)


def _sampled_pattern(link: Link, direct: Complex, h_ib: Complex, h_ui: Complex, most: int) -> Complex | None:
    """The designer's pattern for a sample of one UE's subbands, or None if all links are needed."""
    sampled = sampled_subbands(len(direct), most)
    if len(sampled) == len(direct) or link.ue_count > 1:
        return None
    return link.design(direct[None, sampled], _cascade(h_ib[sampled], h_ui[sampled])[None])


def _cascade(h_ib: Complex, h_ui: Complex) -> Complex:
    return outer(np.ascontiguousarray(h_ib.swapaxes(1, 2)), h_ui)


def _learn_hops(link: Link, budget: TrainingPlan, probe: Probe, most_paths: int) -> Generator[Any, Any, _Learnt]:
    """The hops, from the first round and any further pilots that they call for."""
    heard = probe.contrasts()
    waves = fit_sample(link, heard, most_paths)
    aimed = aim(link, richness(heard)) if waves and waves.misfit else None
    if not waves or not aimed:
        waves = yield from _fit_waves(link, budget, probe, most_paths, waves)
        aimed = aim(link, richness(probe.contrasts())) if waves.misfit else None
        if not aimed:
            return _Learnt((waves.h_ib, waves.h_ui), not waves.misfit, is_sparse=True)
    hops = yield from aimed_fit(link, probe, aimed)
    return _Learnt(hops, _left_over(link, probe, *hops) < _MOST_LEFT_OVER, is_sparse=False)


def _fit_waves(
    link: Link, budget: TrainingPlan, probe: Probe, most_paths: int, sample: Reflection | None
) -> Generator[Any, Any, Reflection]:
    """Fit plane waves, and sound further rounds while they leave only noise and more pilots pay."""
    waves = fit_reflection(link, probe.contrasts(), most_paths, sample)
    for _ in range(_MOST_ROUNDS - 1):
        if waves.misfit:
            break
        more = budget.further_depth(probe.depth, waves, _direct_pilots(probe, waves.h_ib, waves.h_ui), probe.noise)
        if not more:
            break
        yield from probe.deepen(probe.draw(more))
        waves = fit_reflection(link, probe.contrasts(), most_paths)
    return waves


def _left_over(link: Link, probe: Probe, h_ib: Complex, h_ui: Complex) -> float:
    """The mean power that the hops leave of the uplink contrasts, in noise variances."""
    heard = probe.contrasts()
    residual = heard.observed - h_ib @ (heard.patterns * (h_ui @ heard.beams)) / link.uplink_noise**0.5
    return energy(residual) / residual.size


def _direct_pilots(probe: Probe, h_ib: Complex, h_ui: Complex) -> Complex:
    """The direct link times the beams: the means, less what the surface added where its patterns did not cancel."""
    observed, patterns = probe.means()
    return observed - h_ib @ (patterns * (h_ui @ probe.beams))
