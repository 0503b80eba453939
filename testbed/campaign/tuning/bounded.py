"""The values to try of options that have only their bounds to go by."""

import itertools
import math
from collections.abc import Iterator
from enum import Enum
from types import NoneType
from typing import Any, Literal, NamedTuple, get_args, get_origin

import numpy as np

from testbed.scenario.settings import annotations
from testbed.schemes.base import Options, Scheme

_FIRST_VALUES = 5
_WIDEST_FACTOR = 32
"""A first value is no further from the listed one, since a bound of a million seldom means that a million is wise."""
_LINEAR_RATIO = 16
"""A range whose ends are closer than this factor is stepped evenly, and any other of positive numbers by factors."""
_FACTORS = (2, 2**0.5, 2**0.25)
_RANGE_SHARES = (1 / 4, 1 / 8, 1 / 16)


class _Bounds(NamedTuple):
    """A number's bounds, of which one may be infinite."""

    low: float
    high: float
    is_whole: bool

    def first_values(self, value: float | None) -> list[float]:
        if not self._goes_by_factors(value):
            return self._usable(np.linspace(self.low, self.high, _FIRST_VALUES)) if self._is_finite else []
        middle = value or self.low * _WIDEST_FACTOR
        ends = max(self.low, middle / _WIDEST_FACTOR), min(self.high, middle * _WIDEST_FACTOR)
        return self._usable(np.geomspace(*ends, _FIRST_VALUES))

    def neighbours(self, value: float | None) -> list[float]:
        """Above and below in turn, from far to near."""
        if value is None:
            return []
        if self._goes_by_factors(value):
            values = [value * factor**sign for factor in _FACTORS for sign in (1, -1)]
        else:
            width = self.high - self.low if self._is_finite else 2 * max(abs(value), 1)
            values = [value + sign * share * width for share in _RANGE_SHARES for sign in (1, -1)]
        return self._usable([*values, *[value + 1, value - 1] * self.is_whole])

    @property
    def _is_finite(self) -> bool:
        return math.isfinite(self.high - self.low)

    def _goes_by_factors(self, value: float | None) -> bool:
        if self.low == 0 and (self.is_whole or not self._is_finite):
            return bool(value) and self.high > _LINEAR_RATIO
        return self.low > 0 and self.high > _LINEAR_RATIO * self.low

    def _usable(self, values: Any) -> list[float]:
        """Short enough to be typed. A value on an open bound is refused later."""
        rounded = (round(value) if self.is_whole else float(f"{value:.3g}") for value in values)
        bounded = (min(max(value, self.low), self.high) for value in rounded)
        return list(dict.fromkeys(int(value) if self.is_whole else value for value in bounded))


class _Choice(NamedTuple):
    values: tuple[Any, ...]

    def first_values(self, value: Any) -> list[Any]:
        return list(self.values)

    def neighbours(self, value: Any) -> list[Any]:
        return list(self.values)


def first_options(scheme: Scheme) -> Iterator[Options]:
    """Values across each option's range."""
    for key, (kind, value) in _bounded(scheme).items():
        yield from ({key: other} for other in kind.first_values(value))


def next_options(scheme: Scheme) -> Iterator[Options]:
    """Each option's neighbours, and then those of two at once, which is the way along a ridge."""
    near = [[{key: one} for one in kind.neighbours(value)] for key, (kind, value) in _bounded(scheme).items()]
    yield from filter(None, itertools.chain.from_iterable(itertools.zip_longest(*near)))
    for first, second in itertools.combinations(near, 2):
        yield from (one | other for one in first[:2] for other in second[:2])


def _bounded(scheme: Scheme) -> dict[str, tuple[_Bounds | _Choice, Any]]:
    """The options with a bound or with choices, and their values, but for those that the scheme has spoken for."""
    speaker: Any = next(kind for kind in type(scheme).__mro__ if "options_to_try" in vars(kind))
    own = ((name, field) for name, field in type(scheme).model_fields.items() if name not in speaker.model_fields)
    kinds = ((field.alias or name, _kind(field.annotation, tuple(field.metadata)), name) for name, field in own)
    return {key: (kind, getattr(scheme, name)) for key, kind, name in kinds if kind}


def _kind(annotation: Any, rules: annotations.Rules) -> _Bounds | _Choice | None:
    bare, rules = annotations.unwrapped(annotation, rules)
    if members := [member for member in annotations.branches(bare) if member is not NoneType]:
        return _kind(members[0], rules) if len(members) == 1 else None
    if bare is bool:
        return _Choice((False, True))
    if get_origin(bare) is Literal or annotations.is_a(bare, Enum):
        return _Choice(get_args(bare) or tuple(member.value for member in bare))

    def bounds(*names: str) -> list[float]:
        return [bound for rule in rules for name in names if (bound := getattr(rule, name, None)) is not None]

    if bare not in (int, float) or not bounds("ge", "gt", "le", "lt"):
        return None
    return _Bounds(max(bounds("ge", "gt"), default=-math.inf), min(bounds("le", "lt"), default=math.inf), bare is int)
