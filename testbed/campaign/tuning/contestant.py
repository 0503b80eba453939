"""One scheme in one case, and the entries that it may have there."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from testbed.base.errors import RunError, as_run_error
from testbed.campaign.plan import NO_EFFECT_ON_ROWS
from testbed.campaign.tuning import options
from testbed.scenario.point import Point
from testbed.scenario.settings.data import to_data
from testbed.scenario.varying import VariedPoint
from testbed.schemes.base import Options

_MOST_SHARE = 0.5
"""A change is not tried if it makes the training longer, and longer than this share of the time."""


class Variant(NamedTuple):
    """The listed entry with `changes`, as the only scheme of each of the case's sweep points."""

    changes: Options
    points: tuple[Point, ...]
    key: str
    """Equal for variants that give the same rows."""


class Contestant:
    """`origin` is all but the settings that decides its rows: the release, its code and the files' contents."""

    def __init__(self, points: Sequence[VariedPoint], position: int, origin: Any) -> None:
        settings = points[0].point.settings
        self.case, self.label = settings.case, settings.schemes[position].label
        self._points = [one for one in points if self.label not in one.point.refusals]
        self._position = position
        ignored = {*NO_EFFECT_ON_ROWS, "schemes", "metrics", "cases", "sweep"}
        cell = [{key: value for key, value in one.point.settings if key not in ignored} for one in self._points]
        self._identity = json.dumps([to_data(cell), origin], sort_keys=True)
        self._known: dict[str, Variant | None] = {}
        listed = self._variant({})
        assert listed is not None
        self.listed = listed
        self._given = {"noise_power", *listed.points[0].settings.schemes[0].scheme.known_names()}

    @property
    def is_reference(self) -> bool:
        """Whether it knows the channel, and so is measured but not tuned."""
        return "true_channel" in self._given

    def starts(self) -> list[Variant]:
        return list(self._after(self.listed, options.first_guesses(self.listed.points[0])))

    def steps(self, variant: Variant) -> Iterator[Variant]:
        return self._after(variant, options.steps(variant.points[0]))

    def _after(self, variant: Variant, changes: Iterable[Options]) -> Iterator[Variant]:
        """Those that can run, leave time for data, and are given no more side information than the listed entry."""
        seen, longest = {variant.key}, max(options.training_share(variant.points[0]), _MOST_SHARE)
        try:
            wanted = [] if self.is_reference else [variant.changes | change for change in changes]
        except Exception as error:
            raise RunError(str(as_run_error(error, f"saying what to try for {self.label}"))) from error
        for other in filter(None, map(self._variant, wanted)):
            is_fair = self._given.issuperset(other.points[0].settings.schemes[0].scheme.known_names())
            if other.key not in seen and is_fair and options.training_share(other.points[0]) <= longest:
                seen.add(other.key)
                yield other

    def _variant(self, changes: Options) -> Variant | None:
        name = json.dumps(to_data(changes), sort_keys=True)
        if name not in self._known:
            points = [point for one in self._points if (point := one.with_only(self._position, changes))]
            self._known[name] = self._of(changes, points) if len(points) == len(self._points) else None
        return self._known[name]

    def _of(self, changes: Options, points: list[Point]) -> Variant:
        listed, entry = self._points[0].point.settings.schemes[self._position], points[0].settings.schemes[0]
        before, after = (to_data(dict(one) | dict(one.scheme)) | to_data(one) for one in (listed, entry))
        key = hashlib.sha256(json.dumps([self._identity, after], sort_keys=True).encode()).hexdigest()[:20]
        real = {name: value for name, value in to_data(changes).items() if before.get(name) != after.get(name)}
        return Variant(real, tuple(points), key)
