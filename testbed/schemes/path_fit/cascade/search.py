"""The course of a training: look at the held pattern, probe while that pays, and check a better pattern."""

from collections.abc import Generator
from typing import Any

import numpy as np

from testbed.phy.denoising import denoise, for_precoder
from testbed.phy.linalg import combine, energy, hermitian
from testbed.phy.types import Complex
from testbed.schemes.base import Training
from testbed.schemes.helpers.final_sounding import MOST_PERIODS, sounded_on
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade import planning, streams
from testbed.schemes.path_fit.cascade.abrupt_change import AbruptChange
from testbed.schemes.path_fit.cascade.blockage import Blockage
from testbed.schemes.path_fit.cascade.book import Book
from testbed.schemes.path_fit.cascade.looks import Look
from testbed.schemes.path_fit.cascade.model import Model
from testbed.schemes.path_fit.cascade.patterns import aims_probes, next_probes
from testbed.schemes.path_fit.cascade.planning import Horizon
from testbed.schemes.path_fit.cascade.prober import Prober, pilot_times
from testbed.schemes.path_fit.cascade.rounds import RoundPlanner
from testbed.schemes.requests import Estimate, Periods

# These were chosen by trial, on drawn set-ups.
_LATER_WEIGHT = 0.2
"""What a slot of a later block counts for: the channel may change, and that block can train for itself."""
_STILL_WEIGHT = 0.5
"""The same once the channel has stood still."""
_MOVING_DISCOUNT = 0.93
"""Under motion a held pattern is older than a new one, so its measured rate counts for this share."""
_SURE = 1.03
"""Once a promise has been checked, a measured rate counts for this much more than another promise."""
_BROKEN_PROMISE = 1
"""Plane waves are dropped if their pattern measures this many bit/s/Hz under their promise."""
_PRECODER_LIFE = 2
"""A precoder serves for this many times 1 / pace slots."""
_MOST_WATCH_SHARE = 0.1


class CascadeSearch:
    """Trains once in each block up to `last_block`, and keeps its model and its pattern in between.

    It begins by holding the flat mirror, which is what it falls back on if no search can pay.
    """

    def __init__(self, link: Link, most_paths: int, last_block: int) -> None:
        self._most_paths, self._last_block = most_paths, last_block
        self._book, self._rounds = Book(link), RoundPlanner()
        self._model: Model | None = None
        unseen = np.empty(0, dtype=complex)
        self._held = Look(np.ones(link.irs.size, dtype=complex), True, unseen, 0, unseen, periods=0)
        self._is_on_surface = True
        self._blockage, self._change = Blockage(), AbruptChange()

    def train(self, link: Link) -> Training:
        horizon, before = self._horizon(link), self._held.seen
        yield from self._look_again(link)
        has_changed = self._model and self._change.has_happened(link, self._model, before, self._held.seen)
        if self._model and (has_changed or (yield from self._has_returned(link))):
            self._model, self._rounds = None, RoundPlanner()
            self._blockage, self._change = Blockage(), AbruptChange()
        cascade = None
        if self._model:
            cascade = yield from self._search_again(link, self._model, horizon)
        elif planning.may_pay(link, self._held.seen, horizon):
            self._model = yield from self._open(link)
            cascade = yield from self._search(link, self._model, horizon)
        self._blockage.note(self._held.seen)
        total, pattern = (yield from self._for_precoder(link)), self._held.pattern
        return Estimate(total if cascade is None else total - combine(pattern, cascade), cascade, pattern)

    def _horizon(self, link: Link) -> Horizon:
        """The blocks before the next training count in full, and later ones in part."""
        stands_still = self._model and not self._model.belief.pace
        weight = _STILL_WEIGHT if stands_still else _LATER_WEIGHT
        if not link.slot:
            # No data can fill the first training's waits, so what can be left to a later block is cheaper there.
            weight *= link.uplink_share
        served = min(link.retrain_blocks, link.episode_blocks - link.block) - 1
        later = served + weight * max(self._last_block - link.block - served, 0)
        slots = _block_left(link) + later * link.timing.coherence_slots - link.timing.compute_slots
        return Horizon(link.slot, link.slot + slots)

    def _has_returned(self, link: Link) -> Generator[Periods, Any, bool]:
        """A blocked surface is watched with one random pattern, if that is cheap."""
        if self._blockage.has_risen(self._held.seen):
            return True
        slots = 2 * (link.airtime.change_slots() + link.airtime.pilot_slots(link.ue.size)) / link.uplink_share
        if not self._blockage.is_blocked or slots > _MOST_WATCH_SHARE * link.timing.coherence_slots:
            return False
        seen = yield Periods(link.quantise(2 * np.pi * link.random().random((1, link.irs.size))))
        self._is_on_surface = False
        return self._blockage.has_lit_up(self._held.seen, seen[:, :, 0], link.uplink_noise)

    def _open(self, link: Link) -> Generator[Periods, Any, Model]:
        """Sound whole periods under the first patterns, and take from them a beam for each stream, if those show."""
        drawn, noise = self._book.draw(planning.OPENING - 1), link.uplink_noise
        times = np.append(link.slot - 1, pilot_times(link, len(drawn), link.ue.size, stored=True))
        seen = np.concatenate([self._held.seen[:, :, None], (yield Periods(drawn, fixed=True))], axis=2)
        self._is_on_surface = False
        mean = seen.mean(axis=2)
        # With an unknown phase in each period, their mean is no direct link.
        varying = seen - mean[:, :, None] * link.oscillator.is_perfect
        plain = streams.stream_powers(link, seen, noise).mean(axis=(0, 1))
        stands_out = energy(varying) > 2 * noise * varying.size * (1 - 1 / len(times))
        width = link.most_streams if stands_out else link.ue.size
        beams = np.linalg.eigh((hermitian(varying) @ varying).sum(axis=(1, 2)))[1][..., ::-1][..., :width]
        outside = mean - mean @ (beams @ hermitian(beams))[:, None]
        outside = denoise(outside, noise / len(times) + energy(varying) / varying.size / len(drawn))
        prober = Prober(link, beams, np.vstack([self._held.pattern, drawn]), seen, times)
        return Model(link, prober, plain, outside, self._most_paths)

    def _search(self, link: Link, model: Model, horizon: Horizon) -> Generator[Any, Any, Complex]:
        """Probe in rounds and check the best pattern, and go on if the check shows that more is to be had."""
        while True:
            while count := self._rounds.unchecked(link, model, self._held.rate, horizon):
                yield from self._probe(link, model, count)
                model.learn(link, horizon.began, is_first_burst=True)
            cascade = yield from self._check_best(link, model, horizon.end)
            count = self._rounds.checked(link, model, self._held.rate, horizon)
            if not count:
                self._blockage.after_first_burst(model.belief)
                return cascade
            yield from self._probe(link, model, count)
            model.learn(link, horizon.began, is_first_burst=True)

    def _search_again(self, link: Link, model: Model, horizon: Horizon) -> Generator[Any, Any, Complex | None]:
        model.begin_block(link)
        count = self._rounds.in_later_block(link, model, self._held.rate, horizon)
        if not count:
            return None
        yield from self._probe(link, model, count)
        earlier = model.belief
        model.learn(link, horizon.began, is_first_burst=False)
        if self._blockage.has_begun(earlier, model.belief, count):
            return None
        cascade = yield from self._check_best(link, model, horizon.end)
        self._rounds.has_earned(self._held.rate)
        return cascade

    def _probe(self, link: Link, model: Model, count: int) -> Generator[Any, Any, None]:
        patterns = next_probes(link, model, self._book, count)
        yield from model.prober.probe(link, patterns, fixed=not aims_probes(link, model.prober))
        self._is_on_surface = False

    def _check_best(self, link: Link, model: Model, end: float) -> Generator[Periods, Any, Complex]:
        """Sound patterns while one promises more than the held one has measured. It returns the model's cascade."""
        self._held = self._rated(link, self._held)
        held, channel, slots = self._held, model.channel(link.slot), _block_left(link)
        scale = streams.leak_scale(link)
        options = [(held.pattern, held.is_stored), (link.design(scale * channel[0], scale * channel[1]), False)]
        options.append((model.best_probe(link), not aims_probes(link, model.prober)))
        if model.is_outlasted(slots):
            options.append((model.belief.steady_pattern(link.quantise), False))
        promises = model.promises(link, np.array([pattern for pattern, _ in options]), channel, slots)
        commands = np.array([link.airtime.change_slots(0, stored) for _, stored in options])
        bits = promises * np.maximum(end - link.slot - commands, 0)
        untried, kept = np.arange(len(options)) > 0, 0
        to_beat = held.rate * (_MOVING_DISCOUNT if model.belief.pace else 1)
        while best := int(np.argmax(bits)):
            look = yield from self._look(link, *options[best])
            if look.rate < promises[best] - _BROKEN_PROMISE:
                model.distrust_waves()
            left, untried[best] = end - link.slot, False
            self._is_on_surface = look.rate * left > to_beat * (left - commands[kept])
            if self._is_on_surface:
                self._held, to_beat, kept = look, look.rate, best
            after_look = np.maximum(left - commands - link.airtime.pilot_slots(link.ue.size) / link.uplink_share, 0)
            bits = untried * promises * after_look
            bits[0] = _SURE * to_beat * (max(left, 0) if self._is_on_surface else after_look[kept])
        return channel[1]

    def _look(self, link: Link, pattern: Complex, is_stored: bool) -> Generator[Periods, Any, Look]:
        seen = (yield Periods(pattern[None]))[:, :, 0]
        if self._model:
            self._model.note(link, pattern, seen)
        slot = link.slot - link.airtime.pilot_slots(link.ue.size)
        look = Look(pattern, is_stored, seen, slot, seen)
        is_held = self._held.periods and np.array_equal(pattern, self._held.pattern)
        return self._rated(link, look.after(link, self._held) if is_held else look)

    def _look_again(self, link: Link) -> Generator[Periods, Any, None]:
        self._held = yield from self._look(link, self._held.pattern, self._held.is_stored)
        self._is_on_surface = True

    def _for_precoder(self, link: Link) -> Generator[Periods, Any, Complex]:
        """The channel under the held pattern, from as many periods as pay and as fit into this uplink window."""
        if not self._is_on_surface:
            yield from self._look_again(link)
        model, held, each = self._model, self._held, link.airtime.pilot_slots(link.ue.size)
        pace = model.belief.pace if model else 0
        room = (len(next(link.timing.calendar.runs("sounding", link.slot - 1))) - 1) // each
        slots = min(_block_left(link), _PRECODER_LIFE / pace) if pace else _block_left(link)
        most = min(held.periods + room, MOST_PERIODS)
        mean, periods = yield from sounded_on(link, held.pattern, held.mean, held.slot, slots, most, held.periods)
        self._held = held._replace(mean=mean, periods=periods)
        return streams.leak_scale(link) * for_precoder(link, *self._cleaned(link, self._held))

    def _rated(self, link: Link, look: Look) -> Look:
        return look._replace(rate=streams.rate(link, *self._cleaned(link, look)))

    def _cleaned(self, link: Link, look: Look) -> tuple[Complex, float]:
        noise = link.uplink_noise / look.periods
        return (
            self._model.cleaned(link, look.pattern, look.mean, look.slot, noise) if self._model else (look.mean, noise)
        )


def _block_left(link: Link) -> int:
    return link.timing.coherence_slots - link.slot % link.timing.coherence_slots
