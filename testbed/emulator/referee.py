"""The referee, who alone compares what the BS does with the truth."""

import itertools
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from testbed.base.errors import RunError
from testbed.channel.realisation import NEEDS_SEPARATE_LINKS, LinkCorrelations, LinkPowers, Realisation
from testbed.emulator.air.links import LinkChannels
from testbed.emulator.air.medium import Air
from testbed.emulator.air.receivers import BlockScore
from testbed.emulator.records.result import BlockResult
from testbed.emulator.records.trace import Record, slot_budget
from testbed.emulator.records.training_log import TrainingLog
from testbed.emulator.system import System
from testbed.phy.decibels import to_db
from testbed.phy.linalg import energy
from testbed.phy.survey import Survey
from testbed.phy.types import Complex, Real
from testbed.schemes.base import Scheme
from testbed.schemes.requests import Estimate, Observation
from testbed.session.effort import Effort
from testbed.session.observer import Observer
from testbed.session.planner import Measurement
from testbed.session.soundings import Beamforming

_NMSE_FLOOR = 1e-40
_LEAST_SEARCH = 3
"""Sounding fewer patterns than this is no training of the surface."""


@dataclass(eq=False)
class _Findings:
    """What the training that ended in a block has found."""

    estimate: Estimate | None = None
    beamforming: Beamforming | None = None
    nmse_db: float | None = None
    cascade_energy: float | None = None


class Referee(Observer):
    """Gives side information to the scheme, measures its estimate's NMSE, and scores each block.

    A `log` keeps copies of what the trainings see and conclude.
    """

    def __init__(self, system: System, scheme: Scheme, air: Air, log: TrainingLog | None) -> None:
        super().__init__({})
        self._system = system
        self._scheme = scheme
        self._air = air
        self._log = log
        self._findings = _Findings()
        self._patterns_tried: set[bytes] = set()
        self._trained: int | None = None
        """Whether a finished training has estimated the cascade or searched; None until one has finished."""
        if log:
            log.truth, log.system = air.truth, system
            air.keep_data_channels()

    def side_information(self, name: str) -> Any:
        # Copies, because the other schemes meet the same realisation.
        channels = self._air.channels
        panel = self._system.panel
        if name in NEEDS_SEPARATE_LINKS and (channels.cascade_only or panel.tiling.has_tiles):
            raise ValueError(f"the side information {name} needs the surface's two links, and there is only a cascade")
        match name:
            case "path_losses":
                of_ues = [one.powers for one in channels.realisations]
                return LinkPowers(*(sum(powers) / len(powers) for powers in zip(*of_ues, strict=True)))
            case "ib_line_of_sight":
                return channels.on_links(lambda one: one.line_of_sight).copy()
            case "ib_channel":
                return channels.on_links(lambda one: one.nominal.h_ib).copy()
            case "true_channel":
                truth = self._air.truth()
                return truth.direct.copy(), self._cascade(truth).copy()
            case "surface_states":
                return np.ones((channels.subbands, 1)) * panel.by_level()
            case "noise_power":
                return self._system.noise_mw
        return self.side_information_of(name, 0)

    def side_information_of(self, name: str, ue: int) -> Any:
        realisation = self._air.channels.realisations[ue]
        tiling = self._system.panel.tiling
        if name == "path_losses":
            return realisation.powers
        if name == "correlations":
            ub, ib, ui = realisation.correlations()
            ib, ui = (
                ib._replace(columns=tiling.correlations(ib.columns)),
                ui._replace(rows=tiling.correlations(ui.rows)),
            )
            return LinkCorrelations(ub, ib, ui)
        if name not in realisation.side_information:
            raise ValueError(f"the channel gives no side information {name} in this block")
        own = deepcopy(realisation.side_information[name])
        return own._replace(elements_m=own.elements_m[tiling.members, 0]) if isinstance(own, Survey) else own

    def note_answer(self, measurement: Measurement, heard: Complex | Observation, powers: Real | None) -> None:
        for pattern in measurement.patterns:
            if len(self._patterns_tried) == _LEAST_SEARCH:
                break
            self._patterns_tried.add(pattern.tobytes())
        if self._log:
            self._log.answered(measurement, heard, powers)

    def note_estimate(self, estimate: Estimate, slots: range) -> None:
        self._findings.estimate = estimate
        has_searched = len(self._patterns_tried) >= min(_LEAST_SEARCH, self._system.irs.size + 1)
        is_informed = estimate.cascade is not None or "true_channel" in self._scheme.known_names()
        self._trained = int(self._trained or has_searched or is_informed)
        panel = self._system.panel
        # A coupled surface is not linear in the pattern, and so has no cascade to compare with.
        if estimate.cascade is not None and slots and panel.scattering is None:
            truth = self._cascade(self._air.truth(slots[-1]))
            if panel.linear_fit:
                truth = truth * panel.linear_fit[1].reshape(-1, 1, 1, 1)
            self._measure_nmse(estimate.cascade, truth)

    def note_beamforming(self, estimate: Estimate, beamforming: Beamforming, slots: range) -> None:
        self._findings.beamforming = beamforming
        if self._log:
            self._log.finished(estimate, beamforming, slots[-1] if slots else slots.start)

    def result(
        self, slots: range, trace: list[Record], channels: Sequence[Realisation], score: BlockScore, effort: Effort
    ) -> BlockResult:
        """The result of the block that had these slots and these channels, one for each UE."""
        system, length = self._system, len(slots)
        budget = slot_budget(trace, slots)
        stalled = length - sum(budget.values())
        if stalled:
            raise RunError(f"the emulator stalled for {stalled} slots")
        findings, self._findings = self._findings, _Findings()
        # A rate is the mean over the subbands, each of which has an equal share of the power and of the noise.
        bits = float(score.bits.sum()) / system.band.subbands
        worst_ue_bits = float(score.bits.sum(axis=1).min()) / system.band.subbands
        return BlockResult(
            rate=bits / budget["data"] if budget["data"] else None,
            effective_rate=bits / length,
            throughput_mbps=bits / length * system.band.subcarriers / system.timing.slot_us,
            worst_ue_rate=worst_ue_bits / length,
            link_rates=score.bits / length,
            budget=budget,
            streams=score.streams if budget["data"] else 0,
            stream_bits=score.stream_bits,
            data=tuple(score.data),
            slots=slots,
            records=trace[:],
            snr_db=self._pilot_snr_db(channels),
            trained=self._trained,
            **vars(findings),
            **vars(effort),
        )

    def _cascade(self, truth: LinkChannels) -> Complex:
        """That of each control: (U, F, K, N, M)."""
        return self._system.panel.tiling.summed(truth.cascade, axis=-3)

    def _measure_nmse(self, cascade: Complex, truth: Complex) -> None:
        reference = energy(truth)
        if not reference:
            return
        if not self._system.oscillator.is_perfect:
            # A phase that is common to a UE's whole estimate changes no rate, so it is no error.
            turns = np.exp(1j * np.angle(list(map(np.vdot, cascade, truth))))
            cascade = cascade * turns.reshape(-1, 1, 1, 1, 1)
        # Link by link, since a third array of a band's size would pass the memory that the process keeps.
        links = itertools.product(*map(range, self._system.link_axes))
        error = sum(energy(cascade[link] - truth[link]) for link in links)
        self._findings.cascade_energy = reference
        self._findings.nmse_db = to_db(max(error / reference, _NMSE_FLOOR))

    def _pilot_snr_db(self, channels: Sequence[Realisation]) -> float | None:
        """The SNR of an uplink pilot at one BS antenna, averaged over antennas, links and uniformly random phases:

            P (||H_UB||^2 + sum over l of ||H_IB[:, l]||^2 ||H_UI[l, :]||^2) / (N M noise)

        P is the power with which a period's pilots are heard. The SNR is the same for every scheme: that of the channel
        as it was drawn, before any motion or fault.
        """
        system = self._system
        gain = sum(channel.untrained_gain for channel in channels) / len(channels)
        return to_db(system.pilot_mw(system.ue.size) * gain / system.noise_mw) if gain else None
