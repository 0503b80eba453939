"""The genie's pattern, for the surface as it is built."""

import numpy as np

from testbed.base.randomness import Seeds
from testbed.design.base import DesignProblem, ue_scales
from testbed.design.true_channels import CoupledChannel, TrueChannel, UncoupledChannel
from testbed.design.true_response import TrueResponseSearch
from testbed.emulator.air.links import LinkChannels
from testbed.emulator.surface import Surface
from testbed.emulator.system import System
from testbed.phy.types import Complex
from testbed.session.beamformer import Beamformer


def best_pattern(
    system: System, surface: Surface, links: LinkChannels, beamformer: Beamformer, seeds: Seeds, slot: int
) -> Complex:
    """The designer's pattern for the linear fit of the surface, fitted to its true response if that differs."""
    direct, cascade = links.direct, links.cascade
    if surface.is_ideal:
        return beamformer.solve(beamformer.problem(direct, cascade, seeds, slot))
    snr = system.data_mw / system.noise_mw
    scales = ue_scales(direct, cascade, snr, beamformer.faded(slot))
    direct, cascade = direct * scales, cascade * scales[..., None]
    problem = DesignProblem.of(system, *_linear_fit(system, surface, direct, cascade), snr, seeds)

    panel = system.panel
    channel: TrueChannel
    if panel.scattering is None:
        channel = UncoupledChannel(direct, cascade, panel.tiling)
    else:
        h_ib, h_ui = links.on_links(lambda one: one.h_ib), links.on_links(lambda one: one.h_ui)
        channel = CoupledChannel(direct, h_ib[0], h_ui * scales, panel.scattering, panel.tiling)
    return TrueResponseSearch(problem, channel, surface.reflections).best_from(beamformer.solve(problem))


def _linear_fit(system: System, surface: Surface, direct: Complex, cascade: Complex) -> tuple[Complex, Complex]:
    """A direct link and a cascade of controls. What reflects whatever the pattern is a part of the direct link."""
    panel, stuck = system.panel, list(surface.stuck)
    offsets, gains = panel.linear_fit or (np.zeros(1), np.ones(1))
    fixed, steered = np.ones((2, *cascade.shape[1:3]), dtype=complex) * np.array([offsets, gains])[..., None]
    fixed[:, stuck] = surface.reflections(np.ones(system.irs.size, dtype=complex))[..., stuck]
    steered[:, stuck] = 0
    direct = direct + np.einsum("fl,uflnm->ufnm", fixed, cascade)
    return direct, panel.tiling.summed(cascade * steered[..., None, None], axis=-3)
