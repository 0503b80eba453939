"""Runs a scheme that is written for one link on many: a copy on each, in step and with the same random numbers."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from testbed.phy.radio import Radio
from testbed.phy.types import Complex
from testbed.schemes.base import Scheme, Training
from testbed.schemes.link import OF_EACH_LINK, Link
from testbed.schemes.requests import Estimate, Observation, Periods, Pilots, Powers, Request
from testbed.session.checks import checked_beams, checked_estimate, checked_training, listed_requests, power_beams

Place = tuple[int, int]
"""A link: its UE and its subband."""

_SAME_COEFFICIENT = 1e-6


class Copies:
    """While the copies ask for the same patterns and as many beams, one sounding answers them all.

    Where they disagree, the first UE's middle subband leads and the others stop. Those begin their next training with
    nothing remembered, since what they kept is of a training that they never finished.
    """

    def __init__(self, scheme: Scheme, system: Radio) -> None:
        self._system = system
        self._blank = scheme.fresh() if system.link_count > 1 else scheme
        """The scheme before it has trained, from which the followers are copied."""
        self._places: list[Place] = list(np.ndindex(system.link_axes))  # type: ignore[arg-type]
        self._leader = 0, system.band.subbands // 2
        self._kept: dict[Place, tuple[Scheme, dict[Any, Any]]] = {self._leader: (scheme, {})}

    @property
    def remembers(self) -> bool:
        return any(memory for _, memory in self._kept.values())

    def train(self, link: Link, follow: Callable[[Estimate], Training]) -> Training:
        """One joint training. `follow` ends it from the leader's estimate, if the others have stopped."""
        running = {place: self._start(link, place) for place in self._places}
        replies: dict[Place, Any] = dict.fromkeys(running)
        while True:
            steps = {place: self._advance(training, replies[place]) for place, training in running.items()}
            leading = steps[self._leader]
            if not all(_agree(leading, step) for step in steps.values() if step is not leading):
                running = self._stop_followers(running)
                steps = {self._leader: leading}
            if isinstance(leading, Estimate):
                break
            replies = yield from self._ask(steps)
        if len(steps) < len(self._places):
            return (yield from follow(_joined([leading], (1, 1))))
        return _joined(list(steps.values()), self._system.link_axes)

    def _start(self, link: Link, place: Place) -> Training:
        if place not in self._kept:
            self._kept[place] = self._blank.fresh(), {}
        scheme, memory = self._kept[place]
        known = {name: _known_on(link, name, place) for name in link.side_information}
        return checked_training(scheme.train(replace(link, side_information=known, memory=memory)))

    def _advance(self, training: Training, reply: Any) -> Any:
        """A copy's checked estimate, or its request or list of requests with checked beams."""
        try:
            asked = training.send(reply)
        except StopIteration as finished:
            return checked_estimate(finished.value, self._system, ())
        requests = [self._checked(request) for request in listed_requests(asked)]
        return requests if isinstance(asked, list | tuple) else requests[0]

    def _checked(self, request: Request) -> Request:
        """With its beams as (Q or 1, antennas, count). The planner checks the patterns, once for all copies."""
        if isinstance(request, Periods):
            return request
        count = len(np.atleast_2d(request.patterns))
        if isinstance(request, Powers):
            antennas = self._system.ue.size
            beams = checked_beams(power_beams(request, antennas), "uplink", count, antennas)
            return replace(request, uplink=beams.swapaxes(1, 2))
        if request.ues is not None:
            raise ValueError("only a scheme that takes all UEs can name some: give its class joint = True")
        uplink = checked_beams(request.uplink, "uplink", count, self._system.ue.size)
        downlink = checked_beams(request.downlink, "downlink", count, self._system.bs.size)
        return replace(request, uplink=uplink.swapaxes(1, 2), downlink=downlink.swapaxes(1, 2))

    def _stop_followers(self, running: dict[Place, Training]) -> dict[Place, Training]:
        for place, training in running.items():
            if place != self._leader:
                training.close()
                del self._kept[place]
        return {self._leader: running[self._leader]}

    def _ask(self, steps: dict[Place, Any]) -> Generator[list[Request], Any, dict[Place, Any]]:
        """Each copy's own part of the answers. A leader that is alone has its beams sent on all links."""
        axes = self._system.link_axes if len(steps) > 1 else ()
        of_all_links = zip(*map(listed_requests, steps.values()), strict=True)
        merged = [_merged(requests, axes) for requests in of_all_links]
        answers = yield merged
        replies = {}
        for place, step in steps.items():
            pairs = zip(merged, answers, strict=True)
            own = [
                answer[place[0]].copy() if isinstance(one, Powers) else _of_link(answer, place) for one, answer in pairs
            ]
            replies[place] = own if isinstance(step, list) else own[0]
        return replies


def _agree(leading: Any, other: Any) -> bool:
    """Whether two copies' requests can share their soundings, or their estimates one data pattern."""
    if type(leading) is not type(other):
        return False
    if isinstance(leading, list):
        return len(leading) == len(other) and all(map(_agree, leading, other))
    if isinstance(leading, Estimate):
        return _same(leading.pattern, other.pattern) and _same(leading.groups, other.groups)
    return _beam_counts(leading) == _beam_counts(other) and _same(leading.patterns, other.patterns)


def _beam_counts(request: Any) -> tuple[int, ...]:
    return tuple(getattr(request, way).shape[-1] for way in ("uplink", "downlink") if hasattr(request, way))


def _same(first: Any, second: Any) -> bool:
    if first is None or second is None:
        return first is second
    first, second = np.atleast_2d(first, second)
    if first.shape != second.shape:
        return False
    return np.array_equal(first, second) or np.allclose(first, second, rtol=0, atol=_SAME_COEFFICIENT)


def _merged(requests: Sequence[Any], axes: tuple[int, ...]) -> Request:
    """One request for those of all links, each of which keeps its own beams."""
    patterns = requests[0].patterns
    fixed = all(request.fixed for request in requests)
    if isinstance(requests[0], Periods):
        return Periods(patterns, fixed)
    uplink = _stacked([request.uplink for request in requests], axes)
    if isinstance(requests[0], Powers):
        return Powers(patterns, uplink, fixed)
    downlink = _stacked([request.downlink for request in requests], axes)
    return Pilots(patterns, uplink, downlink, fixed)


def _stacked(beams: list[Complex], axes: tuple[int, ...]) -> Complex:
    """Each link's beams (Q or 1, antennas, count) under `axes`, with the axis Q only if any has it."""
    stack = np.array(np.broadcast_arrays(*beams))
    _, patterns, antennas, count = stack.shape
    if patterns > 1:
        return stack.reshape(*axes, patterns, antennas, count)
    return stack.reshape(*axes, antennas, count)


def _joined(estimates: list[Estimate], axes: tuple[int, int]) -> Estimate:
    def stack(arrays: list[Any]) -> Complex | None:
        return None if any(one is None for one in arrays) else np.array(arrays).reshape(axes + arrays[0].shape)

    first = estimates[0]
    direct, cascade = stack([one.direct for one in estimates]), stack([one.cascade for one in estimates])
    extras = {name: [one.extras.get(name) for one in estimates] for name in first.extras}
    joined = replace(first, direct=direct, cascade=cascade, precoder=_shared_power(estimates, axes))
    return joined if len(estimates) == 1 else replace(joined, extras=extras)


def _shared_power(estimates: list[Estimate], axes: tuple[int, int]) -> Complex | None:
    """The copies' own precoders, if all have one. Each UE's gets an equal share of the power."""
    own = [one.precoder for one in estimates if one.precoder is not None]
    if len(own) < len(estimates):
        return None
    streams = max(one.shape[1] for one in own)
    padded = np.array([np.pad(one, ((0, 0), (0, streams - one.shape[1]))) for one in own])
    return padded.reshape(*axes, -1, streams) / axes[0] ** 0.5


def _known_on(link: Link, name: str, place: Place) -> Any:
    """One link's side information."""
    ue, subband = place
    value = link.known(name, ue)
    if name == "surface_states":
        return value[[subband]]
    return _of_link(value, place) if name in OF_EACH_LINK else value


def _of_link(value: Any, place: Place) -> Any:
    """One link's part of an array with the axes (U, F), or of each of several."""
    if isinstance(value, Observation):
        return Observation(value.uplink[place], value.downlink[place])
    return tuple(part[place] for part in value) if isinstance(value, tuple) else value[place]
