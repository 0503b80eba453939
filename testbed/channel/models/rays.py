"""Matrices built from ray-traced paths, for arrays of any size and facing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import Field

from testbed.base.errors import InputError, Problem
from testbed.base.names import spelling
from testbed.base.settings import Settings
from testbed.channel.base import Azimuth, Dataset, ImportedModel, Reader, Scene
from testbed.channel.formats.matrices.layouts import NODES
from testbed.channel.formats.paths.columns import ColumnKeys
from testbed.channel.formats.paths.lists import PathList, read_path_list
from testbed.channel.formats.paths.names import USUAL_ORDER, Role
from testbed.channel.formats.paths.units import (
    USUAL_SENT_DBM,
    AngleUnit,
    PowerUnit,
    Reference,
    UnitKeys,
    in_common_units,
)
from testbed.channel.formats.paths.users import Matching, match_users
from testbed.channel.formats.reverse import Reverse, check_reverse, conjugated_links
from testbed.channel.models.ray_delays import DELAY_PLACE, DelayUnit, delay_doubts, seconds_per_unit
from testbed.channel.realisation import LINKS, DelayProfile, LinkDelays, Realisation
from testbed.files.foreign import foreign_format
from testbed.phy.arrays import Arrays
from testbed.phy.radio import Radio
from testbed.phy.slots.timing import Direction
from testbed.phy.types import Complex, Real

_PATHS_AT_ONCE = 256


class Facing(Settings):
    """The azimuth that each upright array faces."""

    bs: Azimuth = 0
    """The BS's, in degrees."""
    ue: Azimuth = 0
    """The UE's, in degrees."""
    irs: Azimuth = 0
    """The surface's, in degrees."""


class TracedDirections(Settings):
    """The way in which each link was traced."""

    ub: Direction = "downlink"
    """Downlink is from the BS to the UE."""
    ib: Direction = "downlink"
    """Downlink is from the BS to the surface."""
    ui: Direction = "downlink"
    """Downlink is from the surface to the UE."""


class ColumnNames(Settings):
    """The header's name for each column that it does not make plain by itself."""

    user: str | None = None
    """The users' numbers."""
    phase: str | None = None
    """The phase."""
    delay: str | None = None
    """The delay, which matters on a band."""
    power: str | None = None
    """The power, gain, loss or amplitude."""
    complex: str | None = None
    """The complex amplitude, as in 1e-4-2e-5j, in the place of power and phase."""
    real: str | None = None
    """The real part of that amplitude."""
    imag: str | None = None
    """Its imaginary part."""
    arrival_azimuth: str | None = None
    """The azimuth of arrival."""
    arrival_elevation: str | None = None
    """The elevation or zenith angle of arrival."""
    departure_azimuth: str | None = None
    """The azimuth of departure."""
    departure_elevation: str | None = None
    """The elevation or zenith angle of departure."""
    skip: tuple[str, ...] = ()
    """Columns that are not used, whatever they hold."""


class Rays(ImportedModel):
    """Matrices built from ray-traced path lists. Block k uses the paths of user k, or U UEs take U users to a block.

    A link is the (receive, transmit) matrix

        sum over paths of 10^((power - sent_dbm) / 20) exp(j phase - j 2 pi f delay) a_arrival a_departure^T

    with a plain transpose, as both angles point away from their array. An upright array responds with the spatial
    frequencies 2 pi s_v sin(elevation) and 2 pi s_h cos(elevation) sin(azimuth - facing) for the spacing s. The phase
    and s are those at the carrier f_c, and at the offset f from it s is 1 + f / f_c times as large. Unless keys or a
    header say otherwise, the columns are those of the factory data of Bayraktar, González-Prelcic, Alexandropoulos and
    Chen.

    >>> import tempfile
    >>> from testbed.channel.source import ChannelSource
    >>> from testbed.phy.arrays import PlanarArray
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := Path(folder, "paths.txt")).write_text("0 1e-8 -10 0 0 0 0")
    ...     source = ChannelSource.open(Rays(ub=path, ib=path, ui=path), Arrays(*[PlanarArray(1, 1)] * 3), seed=0)
    >>> source.realise(0).h_ub.real
    array([[0.01]])
    """

    name = "rays"
    display_name = "Ray-traced paths"
    gives_delays = True

    ub: Path | None = None
    """The paths between the BS and each user, relative to the scenario. It is needed if there is a direct link."""
    ib: Path
    """The paths between the BS and the surface: one list, or one for each user."""
    ui: Path
    """The paths between the surface and each user."""
    facing_deg: Facing = Facing()
    direction: Direction | TracedDirections = "downlink"
    """The way in which all links were traced, or each. Downlink paths depart from the BS and arrive at the UE."""
    reverse: Reverse | None = None
    """For links in mixed directions: a link's reverse is its conjugate transpose (papers) or transpose (tracers)."""
    sent_dbm: float = Field(USUAL_SENT_DBM, ge=-200, le=200)
    """The power that the ray tracer sent, against which each path's power is a gain."""
    columns: tuple[Role, ...] | ColumnNames | None = None
    """What each column is, in their order; or the header's names for them. Null is the header's, or the usual order."""
    angle_unit: AngleUnit | None = None
    """That of the azimuths and elevations. Null is the header's, or degrees."""
    phase_unit: AngleUnit | None = None
    """That of the phase. Null is the header's, or that of the angles."""
    elevation_from: Reference | None = None
    """Where an elevation of 0 points. Null is the header's, or the horizon."""
    power_unit: PowerUnit | None = None
    """A received power (dbm, dbw, mw, w), or a ratio to the power sent. Null is the header's, or dbm."""
    delay_unit: DelayUnit | None = None
    """That of the delays, which matter on a band. Null is the header's, or seconds."""
    pick: dict[str, float] = Field(default_factory=dict)
    """Keep only the rows with these values in these columns of the header, as in {bs_id: 1}."""
    match_users: Matching | None = None
    """If the lists have different users: all, those in common, or paired in_order. Null is all, with a warning."""
    direct_link: bool = True
    """With false there is no direct link, and none is read."""

    def key_problems(self, radio: Radio) -> Iterator[tuple[str, str]]:
        yield from super().key_problems(radio)
        if radio.band.subbands > 1 and "carrier_ghz" not in self.model_fields_set:
            cause = "this key is missing, and beams squint over a band by its share of the carrier"
            yield "carrier_ghz", f"{cause}: add the frequency at which the paths were traced, as in carrier_ghz: 28"

    def load(self, arrays: Arrays, read: Reader) -> Dataset:
        warnings = check_reverse(self._directions, self.reverse)
        lists = self._read_lists(read)
        problems = list(self._unused_keys(lists))
        if problems:
            raise InputError(*problems)
        units = UnitKeys(self.angle_unit, self.phase_unit, self.elevation_from, self.power_unit, self.sent_dbm)
        converted = read(in_common_units, tuple(lists.values()), units)
        users = match_users(lists, self.match_users)
        warnings += [one for paths in lists.values() for one in paths.warnings]
        warnings += [*converted.warnings, *users.warnings]
        assumptions = list(converted.assumptions)
        if "direction" not in self.model_fields_set:
            assumptions.append(Problem("the paths are read as departing from the BS's side", key="channel.direction"))
        return _TracedUsers(
            lists=dict(zip(lists, converted.lists, strict=True)),
            sections=users.sections,
            delay_units_s={link: seconds_per_unit(paths, self.delay_unit) for link, paths in lists.items()},
            warnings=tuple(dict.fromkeys(warnings)),
            assumptions=tuple(assumptions),
            delay_warnings=tuple(delay_doubts(lists, self.delay_unit)),
            sharing_warnings=tuple(_unshared_ib(lists["ib"], users.sections["ib"])),
        )

    @property
    def _directions(self) -> dict[str, Direction]:
        """That of each link that is read."""
        return {link: self._direction_of(link) for link in LINKS if self.direct_link or link != "ub"}

    def _direction_of(self, link: str) -> Direction:
        return self.direction if isinstance(self.direction, str) else getattr(self.direction, link)

    def _read_lists(self, read: Reader) -> dict[str, PathList]:
        if self.direct_link and self.ub is None:
            text = "this key is missing: add it, or set channel.direct_link: false if there is none"
            raise InputError(Problem(text, key="channel.ub"))
        files = {link: getattr(self, link) for link in self._directions}
        lists, problems = {}, dict[str, Problem]()
        for link, file in files.items():
            foreign = foreign_format(file)
            if foreign:
                problems.setdefault(foreign, Problem(f"{file} {foreign}", key=f"channel.{link}"))
                continue
            try:
                lists[link] = read(read_path_list, file, self._column_keys())
            except InputError as error:
                for one in error.problems:
                    problems.setdefault(str(one), one if one.line else Problem(str(one), key=f"channel.{link}"))
        if problems:
            raise InputError(*problems.values())
        return lists

    def _column_keys(self) -> ColumnKeys:
        pick = tuple(self.pick.items())
        if not isinstance(self.columns, ColumnNames):
            return ColumnKeys(listed=self.columns or (), pick=pick)
        named = [(role, name) for role, name in self.columns if isinstance(name, str)]
        return ColumnKeys(named=(*named, *(("skip", name) for name in self.columns.skip)), pick=pick)  # type: ignore[arg-type]

    def _unused_keys(self, lists: dict[str, PathList]) -> Iterator[Problem]:
        """A list may lack a column that keys name, but not all of them."""
        held = {spelling(column.name) for paths in lists.values() for column in paths.table.columns}
        wanted = {f"pick.{name}": name for name in self.pick}
        wanted |= {f"columns.{role}": name for role, name in self._column_keys().named if role == "user"}
        if "user" in self._column_keys().listed and all(paths.table.place("user") is None for paths in lists.values()):
            yield Problem("every list has one column fewer than this: list each column once", key="channel.columns")
        for key, name in wanted.items():
            if spelling(name) not in held:
                yield Problem(f"no list's header has a column {name!r}: correct the name", key=f"channel.{key}")

    def draw(self, scene: Scene) -> Realisation:
        assert scene.dataset is not None
        ub, ib, ui = scene.dataset[scene.seeds.block]
        return Realisation(
            self._uplink(scene, ub, "ub"),
            scene.shared(self._draw_ib),
            self._uplink(scene, ui, "ui"),
            delays=LinkDelays(*map(_profile, (ub, ib, ui))) if scene.subbands.band else None,
        )

    def _draw_ib(self, scene: Scene) -> Complex:
        assert scene.dataset is not None
        _, paths, _ = scene.dataset[scene.seeds.block]
        return self._uplink(scene, paths, "ib")

    def _uplink(self, scene: Scene, paths: Real, link: str) -> Complex:
        receiver, sender = NODES[link]
        if self._direction_of(link) == "uplink":
            matrices = self._sum(scene, paths, receiver, sender)
        else:
            matrices = self._sum(scene, paths, sender, receiver).swapaxes(-1, -2)
        return matrices.conj() if link in conjugated_links(self._directions, self.reverse) else matrices

    def _sum(self, scene: Scene, paths: Real, receiver: str, sender: str) -> Complex:
        """The link ([F,] receiver, sender) in the direction in which it was traced."""
        receiving, sending = getattr(scene, receiver), getattr(scene, sender)
        matrices = np.zeros((scene.subbands.ratios.size, receiving.size, sending.size), np.complex128)
        for start in range(0, len(paths), _PATHS_AT_ONCE):
            some = paths[start : start + _PATHS_AT_ONCE].T
            phase, delays_s, gain_db = some[:3]
            gains = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase))
            arriving = self._spatial_frequencies(scene, receiver, some[3], some[4])
            departing = self._spatial_frequencies(scene, sender, some[5], some[6])
            for subband, (ratio, delayed) in enumerate(scene.subbands.each(gains, delays_s)):
                arrival = receiving.response(ratio * arriving[0], ratio * arriving[1])
                departure = sending.response(ratio * departing[0], ratio * departing[1])
                matrices[subband] += (arrival * delayed) @ departure.T
        return matrices.reshape(*scene.subbands.axes, receiving.size, sending.size)

    def _spatial_frequencies(
        self, scene: Scene, node: str, azimuth_deg: Real, elevation_deg: Real
    ) -> tuple[Real, Real]:
        azimuth = np.radians(azimuth_deg - getattr(self.facing_deg, node))
        return getattr(scene.spacing, node).frequencies(azimuth, np.radians(elevation_deg))


def _unshared_ib(paths: PathList, sections: Sequence[int | None]) -> Iterator[Problem]:
    """A warning for several UEs, if the list between the BS and the surface differs from user to user."""
    first = paths.section(sections[0])
    if any(not np.array_equal(paths.section(section), first) for section in set(sections)):
        cause = f"{paths.file} differs from user to user, but the UEs of a block all get the first one's paths"
        yield Problem(f"{cause}: give one list for all users, or set ue.count: 1", key="channel.ib")


def _profile(paths: Real) -> DelayProfile:
    _, delays_s, gain_db, *_ = paths.T
    return DelayProfile(delays_s, 10 ** (gain_db / 10))


@dataclass(frozen=True, eq=False)
class _TracedUsers:
    """Each user's paths on the three links. Matrices are built when drawn, so memory does not grow with the users."""

    lists: dict[str, PathList]
    sections: dict[str, Sequence[int | None]]
    """For each link, the section of its list that each user has."""
    delay_units_s: dict[str, float]
    warnings: tuple[Problem, ...]
    assumptions: tuple[Problem, ...]
    delay_warnings: tuple[Problem, ...]
    sharing_warnings: tuple[Problem, ...]

    def __len__(self) -> int:
        return len(self.sections["ui"])

    def __getitem__(self, number: int) -> list[Real]:
        return [self._paths(link, number) for link in LINKS]

    def _paths(self, link: str, number: int) -> Real:
        """Rows in the usual order, with their delays in seconds."""
        if link not in self.lists:
            return np.empty((0, len(USUAL_ORDER)))
        rows = self.lists[link].section(self.sections[link][number])
        if self.delay_units_s[link] != 1:
            rows = rows.copy()
            rows[:, DELAY_PLACE] *= self.delay_units_s[link]
        return rows
