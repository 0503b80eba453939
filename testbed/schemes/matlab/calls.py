"""The Python side of the functions of a MATLAB scheme's `link`. A ValueError is raised again at the calling line."""

from collections.abc import Generator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from testbed.schemes.link import OF_EACH_LINK, SIDE_INFORMATION, Link
from testbed.schemes.matlab import shapes
from testbed.schemes.requests import Observation, Periods, Pilots, Powers, Request

_FORMS = {
    "periods": ((1,), "link.periods(patterns) or link.periods(patterns, 'fixed', true)"),
    "pilots": ((2, 3), "link.pilots(patterns, uplink, downlink), which 'fixed', true may follow"),
    "ask": ((1,), "link.ask({request, ...})"),
    "known": ((1,), "link.known(name)"),
    "design": ((2,), "link.design(direct, cascade)"),
    "random": ((2,), "link.random(rows, columns)"),
    "powers": ((1, 2), "link.powers(patterns) or link.powers(patterns, uplink), which 'fixed', true may follow"),
    "pilot_noise": ((1, 2), "link.pilot_noise(beams) or link.pilot_noise(beams, 'downlink')"),
}
"""Each function's numbers of arguments, and how it is written."""
CALLS = tuple(_FORMS)
_MOST_RANDOM = 1 << 26


class Calls:
    """Serves one training. Each method takes MATLAB's arguments."""

    def __init__(self, link: Link, joint: bool) -> None:
        self._link = link
        self._joint = joint

    @cached_property
    def _generator(self) -> np.random.Generator:
        return self._link.random()

    def serve(self, name: str, arguments: list[Any]) -> Generator[Request | Sequence[Request], Any, list[Any]]:
        """The outputs of one call, once the BS has answered whatever that asks of it."""
        method, keywords = getattr(self, f"_{name}"), {}
        if name in ("periods", "pilots", "powers") and len(arguments) > 2 and _is(arguments[-2], "fixed"):
            arguments, keywords = arguments[:-2], {"fixed": arguments[-1]}
        counts, form = _FORMS[name]
        if len(arguments) not in counts:
            raise ValueError(f"link.{name} was given other arguments than it takes: write {form}")
        result = method(*arguments, **keywords)
        if name == "ask":
            return [[self._answer(answer) for answer in (yield result)]]
        if isinstance(result, Request):
            answer = self._answer((yield result))
            return list(answer.values()) if isinstance(answer, dict) else [answer]
        return [result]

    def _answer(self, answer: Any) -> Any:
        if isinstance(answer, Observation):
            return {way: shapes.to_matlab(samples, self._joint) for way, samples in answer._asdict().items()}
        # Only powers are real.
        return shapes.to_matlab(answer, self._joint) if np.iscomplexobj(answer) else np.atleast_2d(answer).T

    def _periods(self, patterns: Any, *, fixed: Any = None) -> Periods:
        return Periods(shapes.patterns(patterns, "patterns", self._link), _flag(fixed))

    def _pilots(self, patterns: Any, uplink: Any, downlink: Any = None, *, fixed: Any = None) -> Pilots:
        rows = shapes.patterns(patterns, "patterns", self._link)
        uplink = shapes.beams(uplink, "uplink", len(rows), self._link, self._joint)
        downlink = shapes.beams(downlink, "downlink", len(rows), self._link, self._joint)
        if uplink is None and downlink is None:
            raise ValueError("link.pilots has no beams: give some for the uplink or the downlink")
        return Pilots(rows, uplink, downlink, _flag(fixed))

    def _powers(self, patterns: Any, uplink: Any = None, *, fixed: Any = None) -> Powers:
        rows = shapes.patterns(patterns, "patterns", self._link)
        return Powers(rows, shapes.beams(uplink, "uplink", len(rows), self._link, self._joint), _flag(fixed))

    def _ask(self, requests: Any) -> list[Request]:
        listed = requests if isinstance(requests, list) else [requests]
        if not listed:
            raise ValueError("link.ask has no requests: give it at least one")
        return [self._request(request) for request in listed]

    def _request(self, given: Any) -> Request:
        parts = shapes.struct(given, "a request", ("patterns", "uplink", "downlink", "fixed", "powers"))
        if _flag(parts.pop("powers", None)):
            if "downlink" in parts:
                raise ValueError("a request for powers has no downlink beams: remove them")
            return self._powers(**parts)
        if "uplink" in parts or "downlink" in parts:
            return self._pilots(**{"uplink": None} | parts)
        return self._periods(**parts)

    def _known(self, name: Any) -> Any:
        value = self._declared(name)
        if name == "true_channel":
            return {"direct": self._answer(value[0]), "cascade": self._answer(value[1])}
        if name == "surface_states":
            return value.T
        return self._answer(value) if name in OF_EACH_LINK else shapes.plain(value)

    def _declared(self, name: Any) -> Any:
        if not _is(name, *SIDE_INFORMATION, *self._link.side_information):
            raise ValueError(f"link.known takes one of the names {', '.join(SIDE_INFORMATION)}")
        if name not in self._link.side_information:
            raise ValueError(f"the scheme is not given {name}: add the line `% @side_information {name}`")
        return self._link.known(name)

    def _design(self, direct: Any, cascade: Any) -> Any:
        """A joint scheme may give one link's matrices, or those of all."""
        self._declared("noise_power")
        link, matrix = self._link, {"N": self._link.bs.size, "M": self._link.ue.size}
        joint = self._joint and shapes.numbers(direct, "direct").ndim > 2
        count = {"L": max(1, shapes.padded(shapes.numbers(cascade, "cascade").shape, 3)[2])}
        direct = shapes.from_matlab(direct, "direct", matrix | shapes.link_sizes(link, joint), joint)
        cascade = shapes.from_matlab(cascade, "cascade", matrix | count | shapes.link_sizes(link, joint), joint)
        return np.asarray(link.design(direct, cascade))[:, None]

    def _random(self, rows: Any, columns: Any) -> Any:
        """Each column takes the next numbers, as each row of NumPy's array would."""
        shape = _count(columns, "columns", 0), _count(rows, "rows", 0)
        if shape[0] * shape[1] > _MOST_RANDOM:
            raise ValueError(f"link.random gives at most {_MOST_RANDOM:,} numbers at once: ask for fewer")
        return self._generator.random(shape).T

    def _pilot_noise(self, beams: Any, direction: Any = "uplink") -> float:
        self._declared("noise_power")
        if not _is(direction, "uplink", "downlink"):
            raise ValueError("the direction must be 'uplink' or 'downlink'")
        return self._link.pilot_noise(_count(beams, "beams", 1), direction)


def _is(given: Any, *texts: str) -> bool:
    return isinstance(given, str) and given in texts


def _flag(given: Any) -> bool:
    if given is not None and not (isinstance(given, np.ndarray) and given.size == 1 and given.item() in (0, 1)):
        raise ValueError("fixed must be true or false")
    return bool(given)


def _count(given: Any, what: str, least: int) -> int:
    array = shapes.numbers(given, what)
    if array.size != 1 or array.item() != int(array.real.item()) or array.real.item() < least:
        raise ValueError(f"{what} must be one whole number, {least} or more")
    return int(array.real.item())
