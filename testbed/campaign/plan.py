"""What a run consists of, and whether another scenario may continue it."""

import json
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cache
from itertools import chain
from typing import Any, Self

from testbed.campaign.episode_faults import EpisodeFault, episode_faults
from testbed.campaign.own_columns import OwnColumn
from testbed.campaign.rows import stored_name
from testbed.campaign.store.origins import Origin, change_warnings, continued, file_digest, files_in, origins_of
from testbed.campaign.training.costs import pattern_costs
from testbed.emulator.records.columns import COLUMNS
from testbed.scenario.catalogue import BUILT_IN
from testbed.scenario.scenario import Scenario
from testbed.scenario.settings.data import with_defaults, without_digests
from testbed.scenario.settings.document import Document
from testbed.scenario.typed_units import TypedUnit
from testbed.schemes.base import Scheme

NO_EFFECT_ON_ROWS = (
    "name",
    "description",
    "blocks",
    "precision",
    "expect",
    "fingerprint",
    "plot",
    "partial",
    "skip_refusals",
    "bench",
)
_ABSENT = object()


@dataclass(frozen=True)
class RunPlan:
    """Plain data, so that a stored run opens without its plugins and channel files.

    A field that is added needs a default, which is its value in the runs that were stored before.
    """

    scenario: dict[str, Any]
    points: list[dict[str, Any]]
    labels: list[str]
    side_information: dict[str, list[str]]
    """The names of what each label is given, at any sweep point."""
    blocks: int
    episode_blocks: list[int]
    """The length of an episode at each point."""
    files: dict[str, str]
    """The SHA-256 of each file of the channel or the surface, by its path."""
    styles: dict[str, Any] = field(default_factory=dict)
    """The plot style of each component that has one, by its name."""
    option_files: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each other file that an option names. Unlike a channel file, it may change."""
    origins: dict[str, list[Origin]] = field(default_factory=dict)
    """For each label, what made its rows, earliest first; with none listed, that is not known."""
    warnings: list[str] = field(default_factory=list)
    """What was warned of when the run last started."""
    worker_warnings: dict[str, str] = field(default_factory=dict)
    """What was found while the rows were made, each with the label that it concerns, if there is one."""
    worker_notes: list[str] = field(default_factory=list)
    """The notes that were found in the same way."""
    display_names: dict[str, str] = field(default_factory=dict)
    """What a paper calls each scheme, by its name."""
    given: dict[str, list[list[str]]] = field(default_factory=dict)
    """For each label whose side information varies, that of each sweep point."""
    pattern_costs: dict[str, list[str]] = field(default_factory=dict)
    """For each label that is meant to train, what a pattern costs it at each sweep point, or once if that is alike."""
    is_measured: bool = False
    """Whether its rows come from a bench. They then have only its `own_columns`."""
    from_plugins: list[str] | None = None
    """The labels whose schemes are not built in; None where that was not recorded."""
    notes: list[str] = field(default_factory=list)
    """Which built-in names meant a user's components."""
    imported: bool = False
    """Whether the channel of any point is imported, and so has its episodes in an order that may mean something."""
    stops: list[list[Any]] = field(default_factory=list)
    """Once a run with `precision` has ended: for each point and label, its episodes and why it stopped."""
    refusals: list[dict[str, str]] = field(default_factory=list)
    """For each point, the labels that are left out there, each with the reason. Empty if there are none at any."""
    block_ms: list[float] = field(default_factory=list)
    """The length of a block at each point, where computing is free there, and otherwise 0."""
    own_columns: list[OwnColumn] = field(default_factory=list)
    """Those of the scenario's metrics."""
    faults: list[list[EpisodeFault]] = field(default_factory=list)
    """For each point, those that every episode has. Empty if there are none at any."""
    units: dict[str, TypedUnit] = field(default_factory=dict)
    """For each swept key whose values were typed in another unit than its own."""

    @classmethod
    def of(cls, scenario: Scenario) -> "RunPlan":
        digest, schemes = cache(file_digest), scenario.settings.schemes
        sections = {id(one): one for point in scenario.points for one in (point.settings.channel, point.settings.irs)}
        files = {str(path): digest(path) for _, path in files_in(list(sections.values()), also_text=False)}
        origins, option_files = origins_of(scenario, digest, files)
        given = {
            entry.label: [list(point.settings.schemes[position].scheme.known_names()) for point in scenario.points]
            for position, entry in enumerate(schemes)
        }
        frames = [point.settings.frame for point in scenario.points]
        faults = [episode_faults(point.settings) for point in scenario.points]
        return cls(
            scenario=json.loads(json.dumps(scenario.resolved())),
            points=json.loads(json.dumps([point.values for point in scenario.points])),
            labels=[entry.label for entry in schemes],
            side_information={label: list(dict.fromkeys(chain(*names))) for label, names in given.items()},
            blocks=scenario.settings.blocks,
            files=files,
            styles={member.name: member.plot_style for member in scenario.catalogue if member.plot_style},
            episode_blocks=[point.settings.episode_blocks for point in scenario.points],
            option_files=option_files,
            origins={label: [origin] for label, origin in origins.items()},
            warnings=list(map(str, scenario.warnings)),
            display_names={entry.scheme.name: entry.scheme.display_name for entry in schemes},
            given={label: names for label, names in given.items() if names.count(names[0]) < len(names)},
            pattern_costs=pattern_costs(scenario),
            from_plugins=[entry.label for entry in schemes if not entry.scheme.is_built_in()],
            notes=scenario.catalogue.notes,
            imported=any(point.channel.dataset is not None for point in scenario.points),
            refusals=[point.refusals for point in scenario.points] * any(one.refusals for one in scenario.points),
            own_columns=[OwnColumn.of(entry) for entry in scenario.settings.metrics],
            block_ms=[0 if one.compute_speedup else one.coherence_slots * one.slot_us / 1e3 for one in frames],
            faults=faults * any(faults),
            units=scenario.units,
        )

    def after(self, stored: "RunPlan", made: dict[str, list[Origin]], redo: Collection[str]) -> "RunPlan":
        """This plan as it continues a stored one, whose rows were `made` so, but for the labels to `redo`."""
        kept = {label: [] if label in redo else origins for label, origins in made.items()}
        now = {label: origins[0] for label, origins in self.origins.items()}
        return replace(
            self,
            points=stored.points,
            units=stored.units | self.units,
            worker_notes=stored.worker_notes,
            origins={label: continued(kept[label], origin) for label, origin in now.items()},
            warnings=[*self.warnings, *change_warnings(kept, now), *self._asking_less(stored)],
            worker_warnings={
                text: label
                for text, label in stored.worker_warnings.items()
                if (kept[label] if label else any(kept.values()))
            },
        )

    def _asking_less(self, stored: "RunPlan") -> Iterator[str]:
        if (self.precision or 0) > (stored.precision or 0):
            effect = "so the results may leave out stored rows"
            fix = f"to have them back, resume with --set precision={json.dumps(stored.precision)}"
            yield f"precision {self.precision:g} asks for less than the stored run did, {effect}: {fix}"

    @classmethod
    def from_data(cls, stored: dict[str, Any]) -> Self:
        """A stored plan of this format, with each key that it lacks at its default."""
        sections = Document.model_construct(schemes=()).model_copy(update={"channel": None, "design": None})
        filled = with_defaults(stored["scenario"], sections).items()
        filled = {key: value for key, value in filled if key != "noise_dbm" or key in stored["scenario"]}.items()
        stored["scenario"] = {key: value for key, value in filled if (key, value) != ("partial", False)}
        stored["episode_blocks"] = stored.get("episode_blocks") or [1] * len(stored["points"])
        stored["own_columns"] = [OwnColumn(*one) for one in stored.get("own_columns", ())]
        stored["faults"] = [[EpisodeFault(*one) for one in own] for own in stored.get("faults", ())]
        stored["units"] = {key: TypedUnit(*one) for key, one in stored.get("units", {}).items()}
        return cls(**{one.name: stored[one.name] for one in fields(cls) if one.name in stored})

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @property
    def stored_names(self) -> dict[str, str]:
        """The store's name for each column, the built-in ones first."""
        own = {one.label: stored_name(place) for place, one in enumerate(self.own_columns)}
        return {name: name for name in COLUMNS} | own

    @property
    def names(self) -> dict[str, str]:
        """The name of the scheme behind each label."""
        entries = zip(self.labels, self.scenario["schemes"], strict=True)
        return {label: entry["name"] if isinstance(entry, dict) else entry for label, entry in entries}

    @property
    def own_labels(self) -> list[str]:
        """The labels whose schemes came from plugins, even if a built-in scheme has since taken the name."""
        if self.from_plugins is not None:
            return self.from_plugins
        built_in = BUILT_IN[Scheme].names
        return [label for label, name in self.names.items() if name in self._plugins(label) or name not in built_in]

    def _plugins(self, label: str) -> set[str]:
        return {name for origin in self.origins.get(label, ())[-1:] for name in origin["plugins"] or ()}

    def given_at(self, label: str, point: int) -> list[str]:
        """The names of what a label is given for free at one sweep point."""
        return self.given[label][point] if label in self.given else self.side_information[label]

    def yardstick(self, name: str, point: int) -> str | None:
        """The label that a derived metric means by `name`. A plugin stands for perfect CSI only if it is given that."""
        named = [label for label, own in self.names.items() if own == name]
        for label in [name, *named] if name in self.labels else named:
            if label in self.refusals_at(point):
                continue
            if name != "perfect" or label not in self.own_labels or "true_channel" in self.given_at(label, point):
                return label
        return None

    def measured_against(self, point: int) -> str | None:
        """The label in whose effective rate `precision` counts. Alone, perfect CSI would be precise at once."""
        return self.yardstick("perfect", point) if len(self.labels) > 1 else None

    @property
    def precision(self) -> float | None:
        return self.scenario.get("precision")

    @property
    def rows(self) -> int:
        """With `precision`, the most."""
        return sum(len(self.running_at(point)) for point in range(len(self.points))) * self.blocks

    def refusals_at(self, point: int) -> dict[str, str]:
        return self.refusals[point] if self.refusals else {}

    def running_at(self, point: int) -> list[int]:
        """The positions of the schemes that are not left out."""
        return [position for position, label in enumerate(self.labels) if label not in self.refusals_at(point)]

    def differences(self, stored: "RunPlan", blocks_begun: int, settings: Document) -> list[tuple[str, str]]:
        """Each key in which this plan cannot continue the stored one, and how it differs.

        A file that a scheme's option names may move, or change where it lies, which `after` warns of.
        """
        if self.is_measured != stored.is_measured:
            return [
                ("bench", f"the stored run was made by `{'bench' if stored.is_measured else 'run'}`: use that command")
            ]
        found = [
            (key, f"the stored run has {_shown(old)}, this scenario has {_shown(new)}")
            for key, old, new in _differences("", stored._identity(settings), self._identity(settings))
            if _by_content(old, stored.option_files) != _by_content(new, self.option_files)
            and old != without_digests(new)
        ]
        if not found:
            found += dict.fromkeys(self._swapped_components(stored))
        if not found and any(self.refusals_at(k).keys() - stored.refusals_at(k) for k in range(len(self.points))):
            found.append(("schemes", "a scheme now refuses a sweep point at which the stored run has it"))
        if self.blocks < blocks_begun:
            found.append(("blocks", f"the stored run has {blocks_begun} already, and cannot shrink to {self.blocks}"))
        return found

    def _swapped_components(self, stored: "RunPlan") -> Iterator[tuple[str, str]]:
        """Names that mean a plugin in one plan, and a built-in component in the other."""
        for label in filter(stored.origins.get, self.labels):
            old, new = stored._plugins(label), self._plugins(label)
            for name in sorted(old - new):
                yield name, "the stored run has a plugin of this name, this scenario the built-in one: add its --plugin"
            for name in sorted(new - old):
                yield name, "the stored run has the built-in one, this scenario a plugin of its name: leave that out"

    def _identity(self, settings: Document) -> dict[str, Any]:
        """All that decides the rows. A channel file counts by its content, so it may move but not change."""
        filled = with_defaults(self.scenario, settings)
        identity = _by_content({key: one for key, one in filled.items() if key not in NO_EFFECT_ON_ROWS}, self.files)
        if any(key.partition(".")[0] == "design" for key in self.points[0]):
            # An option that a scheme's own design leaves out then follows the sweep, not its default.
            identity["options of own designs"] = [sorted(one.get("design", ())) for one in self.scenario["schemes"]]
        # The order of the swept keys decides the order of the points.
        identity["swept keys"] = list(self.points[0])
        return identity


def _by_content(value: Any, digests: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _by_content(item, digests) for key, item in value.items()}
    if isinstance(value, list):
        return [_by_content(item, digests) for item in value]
    return f"a file with SHA-256 {digests[value][:12]}" if isinstance(value, str) and value in digests else value


def _differences(key: str, old: Any, new: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(f"{key}.{name}".lstrip("."), old.get(name, _ABSENT), new.get(name, _ABSENT))
    elif key in ("schemes", "script") and len(old) == len(new):
        for position, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(f"{key}.{position}", *pair)
    elif old != new:
        if key == "schemes":
            old, new = ([entry["label"] if isinstance(entry, dict) else entry for entry in side] for side in (old, new))
        yield key, old, new


def _shown(value: Any) -> str:
    return "no such key" if value is _ABSENT else json.dumps(value)[:200]
