"""The units of path lists: by the keys, by the headers, or else the usual ones, checked against the numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np

from testbed.base.errors import InputError, Problem
from testbed.channel.formats.paths.columns import ROW
from testbed.channel.formats.paths.lists import PathList
from testbed.channel.formats.paths.names import ANGLES, AZIMUTHS, ELEVATIONS, USUAL_ORDER, Role
from testbed.phy.types import Real

AngleUnit = Literal["deg", "rad"]
Reference = Literal["horizon", "zenith"]
PowerUnit = Literal["dbm", "dbw", "mw", "w", "gain_db", "loss_db", "power_gain", "amplitude"]

USUAL_SENT_DBM = 30

_DECIBELS = {"mw": 10, "w": 10, "power_gain": 10, "amplitude": 20}
"""For each linear unit, the decibels in a factor of ten."""
_TO_DBM = {"dbm": 0, "mw": 0, "dbw": 30, "w": 30}
_SET_POWER_UNIT = "set channel.power_unit to dbm, dbw, mw, w, gain_db, loss_db, power_gain or amplitude"
_TURN = 2 * np.pi + 1e-3
_ROUNDING_DEG = 1e-2
_ENOUGH_PATHS = 3
"""So many say something of their own list's units. Fewer count only together with the other lists."""
_ORDER = "check the decimal marks, and the order of the columns, which channel.columns gives"


@dataclass(frozen=True)
class UnitKeys:
    """What the scenario says. None is a key that was left out."""

    angle_unit: AngleUnit | None = None
    phase_unit: AngleUnit | None = None
    elevation_from: Reference | None = None
    power_unit: PowerUnit | None = None
    sent_dbm: float = USUAL_SENT_DBM


@dataclass(frozen=True, eq=False)
class Converted:
    """Lists whose rows hold degrees, elevations from the horizon, and in the place of the power a gain in dB."""

    lists: list[PathList]
    warnings: tuple[Problem, ...]
    assumptions: tuple[Problem, ...]


def in_common_units(lists: Sequence[PathList], keys: UnitKeys) -> Converted:
    """The lists in degrees and dB. An InputError has each list's first impossible value, and the key to check."""
    converter = _UnitConverter(list(dict.fromkeys(lists)), keys)
    converter.convert()
    converted = [replace(paths, rows=converter.rows[paths]) for paths in lists]
    return Converted(converted, tuple(converter.warnings), tuple(converter.assumptions))


class _UnitConverter:
    def __init__(self, lists: list[PathList], keys: UnitKeys) -> None:
        self.rows = {paths: paths.rows.copy() for paths in lists}
        self.warnings: list[Problem] = []
        self.assumptions: list[Problem] = []
        self._lists = [paths for paths in lists if len(paths.rows)]
        self._keys = keys
        self._problems: dict[PathList, Problem] = {}

    def convert(self) -> None:
        unnamed = [paths for paths in self._lists if paths.table.named_by == "nothing"]
        self._assume(unnamed, "columns", f"the columns are read as {ROW}")
        for paths in self._lists:
            unused = [repr(column.name) for column in paths.table.columns if column.role is None]
            if unused:
                self._assume([paths], "columns", f"these columns are not used: {', '.join(unused)}")
        level = [paths for paths in self._lists if paths.table.place(ELEVATIONS[0]) is None]
        self._assume(level, "columns", "there is no elevation, so the paths are read as level")
        one_end = [paths for paths in self._lists if paths not in level and paths.table.place(ELEVATIONS[1]) is None]
        self._assume(one_end, "columns", "there is no departure elevation, so the paths depart level")
        self._gains()
        in_radians = self._angles()
        self._phases(in_radians)
        self._elevations()
        for paths in self._lists:
            self._bound(paths, "phase", -1e12, 1e12, _ORDER)
            self._bound(paths, "delay", 0, 1e15, _ORDER)
        if self._problems:
            raise InputError(*self._problems.values())

    def _gains(self) -> None:
        """Turn each list's powers into gains in dB."""
        sent = self._keys.sent_dbm
        assumed, relative = [], []
        for paths in self._lists:
            unit = self._power_unit(paths)
            if unit is None:
                assumed.append(paths)
                unit = "dbm"
            power = self._in_decibels(paths, unit)
            if unit in _TO_DBM:
                power -= sent - _TO_DBM[unit]
            else:
                relative.append(paths)
            if unit == "loss_db":
                power *= -1
        if sent not in (0, USUAL_SENT_DBM) and relative:
            self._warn(
                relative, "sent_dbm", "the paths have gains, not powers, so channel.sent_dbm is not used: remove it"
            )
        self._doubt_powers(assumed)

    def _in_decibels(self, paths: PathList, unit: str) -> Real:
        """The list's column of powers, checked, and converted in place if it is linear."""
        power = self._column(paths, "power")
        if unit in _DECIBELS:
            self._bound(paths, "power", 0, np.inf, f"it is read as a linear {unit}: set channel.power_unit")
            self.rows[paths][power <= 0] = 0  # Padding, whatever its other columns hold.
            with np.errstate(divide="ignore"):
                power[:] = _DECIBELS[unit] * np.log10(power)
        else:
            self._bound(paths, "power", -1000, 400, _ORDER)
            zeros = paths.lines[~paths.rows.any(axis=1)]
            if len(zeros):
                text = f"line {zeros[0]} is all zeros, and is read as a path at 0 dB: write NaN if it is padding"
                self._warn([paths], "power_unit", text)
        return power

    def _doubt_powers(self, assumed: list[PathList]) -> None:
        """Warn of gains that speak against their unit. Nothing gave one for the lists in `assumed`."""
        sent = self._keys.sent_dbm
        given = self._keys.power_unit
        fix = _SET_POWER_UNIT
        linear = self._where(assumed, ["power"], lambda gains: _within(gains + sent, 0, 1) and (gains + sent).any())
        self._warn(
            linear, "power_unit", f"the powers lie between 0 and 1, as linear ones do, but are read in dBm: {fix}"
        )
        unstated = [paths for paths in self._lists if paths.table.is_polar and not given and paths not in linear]
        strong = [paths for paths in unstated if self._column(paths, "power").max() > 0]
        self._warn(
            strong, "power_unit", f"a path arrives with more power than was sent: {fix}, or set channel.sent_dbm"
        )
        self._assume(assumed, "power_unit", f"the powers are read in dBm, received of {sent:g} dBm sent")

    def _power_unit(self, paths: PathList) -> str | None:
        if not paths.table.is_polar:
            return "amplitude"
        column = paths.table.column("power")
        given = self._keys.power_unit
        stated = column.unit
        fix = _SET_POWER_UNIT
        if given:
            if stated not in (None, "unclear", "linear", given):
                self._overruled(paths, "power", "power_unit", given)
            return given
        if stated == "linear":
            text = f"the column {column.name!r} is linear, but may be a power, a power gain or an amplitude: {fix}"
            self._problems[paths] = Problem(text, paths.file, int(paths.lines.min()))
            return "power_gain"
        negative = (self._column(paths, "power") < 0).all() and stated in ("loss_db", "amplitude")
        if stated == "unclear" or negative:
            # With 0 dBm sent, a power in dBm and a gain in dB are the same number.
            if self._keys.sent_dbm:
                self._warn([paths], "power_unit", f"{column.name!r} is read as a received power in dBm: {fix}")
            return None
        return stated

    def _angles(self) -> list[PathList]:
        """The lists whose angles were in radians."""
        given = self._keys.angle_unit
        assumed, in_radians = [], []
        for paths in self._lists:
            units = {role: paths.table.column(role).unit for role in ANGLES}
            stated = {role: unit for role, unit in units.items() if unit}
            against = [role for role, unit in stated.items() if unit != given]
            if given and against:
                self._overruled(paths, against[0], "angle_unit", given)
            if not given and not stated:
                assumed.append(paths)
            first_stated = next(iter(stated.values()), None)
            for role in ANGLES:
                if (given or stated.get(role) or first_stated) == "rad":
                    self._bound(
                        paths, role, -2 * _TURN, 2 * _TURN, "it is read in radians: set channel.angle_unit: deg"
                    )
                    self._column(paths, role)[:] *= 180 / np.pi
                    in_radians.append(paths)
        text = (
            "no angle passes 2 pi, as with radians, but they are read in degrees: set channel.angle_unit to rad or deg"
        )
        self._warn(self._where(assumed, ANGLES, _like_radians), "angle_unit", text)
        return in_radians

    def _phases(self, angles_in_radians: list[PathList]) -> None:
        """Unless something says otherwise, a phase has the unit of the angles."""
        given = self._keys.phase_unit
        assumed = []
        for paths in self._lists:
            stated = paths.table.column("phase").unit
            phase = self._column(paths, "phase")
            unit = (given or stated) if paths.table.is_polar else "rad"
            if given and stated not in (None, unit):
                self._overruled(paths, "phase", "phase_unit", given)
            if unit is None and paths not in angles_in_radians:
                assumed.append(paths)
            elif unit != "deg":
                if unit is None and not _within(phase, -_TURN, _TURN):
                    text = "a phase passes 2 pi, but is read in radians like the angles"
                    self._warn([paths], "phase_unit", f"{text}: set channel.phase_unit to deg or rad")
                phase *= 180 / np.pi
        text = (
            "no phase passes 2 pi, as with radians, but they are read in degrees: set channel.phase_unit to rad or deg"
        )
        self._warn(self._where(assumed, ["phase"], _like_radians), "phase_unit", text)

    def _elevations(self) -> None:
        given = self._keys.elevation_from
        fix = "set channel.elevation_from to zenith or horizon"
        thetas = [paths for paths in self._lists if not given and _references(paths) == {"theta"}]
        from_zenith = self._theta_is_from_zenith(thetas)
        assumed = [paths for paths in self._lists if not given and not _references(paths) & {"zenith", "theta"}]
        steep = self._where(assumed, ELEVATIONS, lambda angles: _within(angles, 0, 90) and np.median(angles) > 45)
        self._warn(steep, "elevation_from", f"the paths all point steeply up, as if these were zenith angles: {fix}")
        for paths in self._lists:
            for azimuth, role in zip(AZIMUTHS, ELEVATIONS, strict=True):
                self._bound(paths, azimuth, -720, 720, _ORDER)
                if paths.table.place(role) is None:
                    continue
                stated = paths.table.column(role).reference
                if given == "horizon" and stated == "zenith":
                    self._overruled(paths, role, "elevation_from", given)
                if (given or stated) == "zenith" or (paths in thetas and from_zenith):
                    advice = f"it is read as a zenith angle: set channel.elevation_from: horizon, or {_ORDER}"
                    self._bound(paths, role, 0, 180, advice, _ROUNDING_DEG)
                    self._column(paths, role)[:] = 90 - self._column(paths, role)
                else:
                    advice = f"if it is a zenith angle, set channel.elevation_from: zenith; or else {_ORDER}"
                    self._bound(paths, role, -90, 90, advice, _ROUNDING_DEG)

    def _theta_is_from_zenith(self, lists: list[PathList]) -> bool:
        """Theta is mostly a zenith angle, often an elevation, and now and then the azimuth."""
        if not lists:
            return False
        theta = self._values(lists, ELEVATIONS)
        phi = self._values(lists, AZIMUTHS)
        could_be_zenith = _within(theta, 0, 180 + _ROUNDING_DEG)
        if all(map(_has_theta_first, lists)) and _within(phi, -90, 90):
            if not could_be_zenith:
                for paths in lists:
                    self._swap_azimuths_and_elevations(paths)
            taken = "phi" if could_be_zenith else "theta"
            fix = "name the columns, as in channel.columns: {arrival_azimuth: NAME, departure_azimuth: NAME, ...}"
            self._warn(lists, "columns", f"either angle could be the azimuth, and {taken} is read as that: {fix}")
        if could_be_zenith and theta.max() <= 90 + _ROUNDING_DEG and theta.any():
            text = "theta lies between 0 and 90 degrees, and is read as an elevation from the horizon"
            self._warn(lists, "elevation_from", f"{text}: set channel.elevation_from to zenith or horizon")
        return could_be_zenith and bool(theta.max() > 90 + _ROUNDING_DEG)

    def _swap_azimuths_and_elevations(self, paths: PathList) -> None:
        azimuths = [USUAL_ORDER.index(role) for role in AZIMUTHS]
        elevations = [USUAL_ORDER.index(role) for role in ELEVATIONS]
        rows = self.rows[paths]
        rows[:, azimuths + elevations] = rows[:, elevations + azimuths]

    def _column(self, paths: PathList, role: Role) -> Real:
        return self.rows[paths][:, USUAL_ORDER.index(role)]

    def _values(self, lists: list[PathList], roles: Iterable[Role]) -> Real:
        """Those of these columns, without the padding."""
        values = []
        for role, paths in product(roles, lists):
            is_path = self._column(paths, "power") > -np.inf
            values.append(self._column(paths, role)[is_path])
        return np.concatenate(values)

    def _where(self, lists: list[PathList], roles: Sequence[Role], test: Callable[[Real], object]) -> list[PathList]:
        """The lists of which something holds: all of them together, or one that is long enough to tell."""
        if not lists:
            return []
        values = self._values(lists, roles)
        if len(values) and test(values):
            return lists
        long = (paths for paths in lists if len(self._values([paths], ["power"])) >= _ENOUGH_PATHS)
        return [paths for paths in long if test(self._values([paths], roles))]

    def _bound(self, paths: PathList, role: Role, low: float, high: float, fix: str, slack: float = 0) -> None:
        values = self._column(paths, role)
        outside = np.flatnonzero((values < low - slack) | (values > high + slack))
        if len(outside):
            first = outside[paths.lines[outside].argmin()]
            bound = f"under {low:.4g}" if values[first] < low else f"over {high:.4g}"
            text = f"{role.replace('_', ' ')}: '{values[first]:g}' is {bound}: {fix}"
            self._problems.setdefault(paths, Problem(text, paths.file, int(paths.lines[first])))

    def _overruled(self, paths: PathList, role: Role, key: str, given: str) -> None:
        text = f"the column {paths.table.column(role).name!r} is read as {given}, against its name"
        self._warn([paths], key, f"{text}: remove channel.{key}, or correct the header")

    def _warn(self, lists: list[PathList], key: str, text: str) -> None:
        self.warnings += _about(lists, key, text)

    def _assume(self, lists: list[PathList], key: str, text: str) -> None:
        self.assumptions += _about(lists, key, text)


def _about(lists: list[PathList], key: str, text: str) -> list[Problem]:
    files = ", ".join(paths.file for paths in lists)
    return [Problem(f"in {files}, {text}", key=f"channel.{key}")] if lists else []


def _within(values: Real, low: float, high: float) -> bool:
    return bool(((low <= values) & (values <= high)).all())


def _like_radians(angles: Real) -> bool:
    """Small whole numbers are degrees that someone typed."""
    return _within(angles, -_TURN, _TURN) and bool((angles % 1).any())


def _references(paths: PathList) -> set[str | None]:
    return {paths.table.column(role).reference for role in ELEVATIONS}


def _has_theta_first(paths: PathList) -> bool:
    """Whether a header, and no key, put each theta in the place where the usual order has the azimuth."""
    table = paths.table
    pairs = zip(AZIMUTHS, ELEVATIONS, strict=True)
    return all(
        table.column(phi).rank > 1 and (table.place(theta) or 0) < (table.place(phi) or 0) for phi, theta in pairs
    )
