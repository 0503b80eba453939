"""What to say about a key that its section does not have, and a name that its family does not."""

import re
from typing import Any, NamedTuple

from pydantic import BaseModel

from testbed.base import names
from testbed.base.component import Component
from testbed.base.registry import Registry
from testbed.base.units import unit_of
from testbed.scenario.catalogue import Catalogue
from testbed.scenario.convert.meant_keys import is_of_all_schemes, is_vague, means_the_same, misspelt_key
from testbed.scenario.parse.syntax import punctuation_fix
from testbed.scenario.parse.tree import Node, dotted, within
from testbed.scenario.settings import annotations
from testbed.scenario.settings.document import Document, SchemeEntry
from testbed.schemes.base import Scheme

Members = tuple[tuple[str, type[Component]], ...]
"""The sections that hold one member of a family, each with the member that the scenario has chosen."""


class _Advice(NamedTuple):
    """What to say of the keys whose names match, in the sections that match. The top level is the empty one."""

    names: str
    sections: str
    text: str


_ON_THE_AIR = r"|bs|ue|receiver|frame|ofdm|channel(\..+)?"
_WHOLE_NOISE = "set noise_dbm to the whole noise power, -174 + 10 log10(bandwidth in Hz) + the noise figure in dB"
_ADVICE = (
    _Advice(
        r"(?!feedback|control)(\w+_)?(snr|sinr|ebn0|esn0)(_\w+)?",
        _ON_THE_AIR,
        "write tx_snr_db at the top level, for the BS's power over the noise. It is a link's SNR with "
        "channel: {model: rayleigh}, which has no path loss. With path losses, set bs.power_dbm or noise_dbm, "
        "and `validate` prints the SNR",
    ),
    _Advice(
        r"baud(_?rate)?|(bit|data)_?rate(_\w+)?|(rate_)?[km]?bps|(bandwidth|bw)(_\w+)?",
        "control",
        "give the control link's rate with its unit, as in control: {bits_per_slot: 115200 baud}",
    ),
    _Advice(
        r"baud(_?rate)?",
        "|irs",
        "give the control link's rate with its unit, as in control: {bits_per_slot: 115200 baud}",
    ),
    _Advice(r"(noise_(figure|psd|density|temperature)|nf|n0)(_\w+)?", _ON_THE_AIR, _WHOLE_NOISE),
    _Advice(
        r"(bandwidth|bw)(_\w+)?",
        _ON_THE_AIR,
        "a band is ofdm.subcarriers times ofdm.spacing_khz, and ofdm: {} is 40 MHz. With or without one, "
        + _WHOLE_NOISE,
    ),
    _Advice(
        r"(max_)?doppler(_\w+)?",
        r"|ue|receiver|frame|channel(\.u[ib])?",
        "the Doppler frequency is speed times carrier over c: set channel.speed_mps and channel.carrier_ghz",
    ),
    _Advice(
        r"(speed|velocity)_(kmh|kph|kmph|km_h)",
        r"|ue|channel(\.u[ib])?",
        "set channel.speed_mps to the speed with its unit, as in 3 km/h, or to the km/h divided by 3.6",
    ),
    _Advice(
        r"(\w+_)?(power|noise)_(w|mw|watts?|dbw)",
        "|bs|ue",
        "powers are in dBm: use the key that ends in _dbm, with 10 log10(the power in mW)",
    ),
    _Advice("count|number", "irs", "there is one surface, so remove it; irs.array sets its elements"),
    _Advice("count|number", "bs", "there is one BS, so remove it; bs.array sets its antennas"),
)
"""Quantities that no key takes as they are. The key that is spelled most like them would mean something else."""


def unknown_member(section: Node, family: Registry[Any]) -> str:
    """The message for a section whose selector is missing, or names no member."""
    if (node := section.entries.get(family.selector)) is None:
        if meant := next((name for name in section.entries if family.find(name)), None):
            return f"this key is missing: write {{{family.selector}: {meant}, ...}}, with the options beside it"
        return f"this key is missing: add it, as one of {', '.join(family.names)}"
    typed = node.text or ""
    fix = names.suggestion(typed, family.names)
    if len(typed.split()) > 1 and all(map(family.find, typed.split())):
        fix = "put a space after each dash" if typed.startswith("-") else "put commas between the names, in brackets"
    elif not names.nearest(typed, family.names) and issubclass(next(iter(family)), Component):
        fix += ", or load your own with --plugin"
    return f"{node.shown} is not a known {family.kind}: {fix}"


def unknown_key(
    name: str,
    model: type[BaseModel],
    section: str,
    family: Registry[Any] | None,
    catalogue: Catalogue,
    members: Members,
) -> tuple[str, str | None]:
    """The message, and the dotted key that was probably meant."""
    keys = list(annotations.fields(model))
    if issubclass(model, Component):
        keys += [model.selector_key, *(list(SchemeEntry.model_fields)[1:] if issubclass(model, Scheme) else ())]
    homes = [home for home in _homes(name, section, members) if means_the_same(section, home)]
    inside = [key for key in homes if key.startswith(f"{section}.")]
    other = next((k for k, one in family.members.items() if name in annotations.fields(one)), None) if family else None
    if family and other and not inside:
        here = next(known for known, one in family.members.items() if one is model)
        change = f"remove it, or write {family.selector}: {other}"
        return f"unknown key here; it is an option of {other}, not of {here}: {change}", section
    if fix := punctuation_fix(name):
        return f"unknown key: {fix}", section or None
    first, _, rest = name.partition(".")
    if rest and first in keys:
        return f"a dotted key works only in sweep and --set: write {first}: {{{rest[:60]}: ...}}", dotted(
            section, first
        )
    near = misspelt_key(name, keys)
    # A plugin's options mean what it likes.
    if model.__module__.startswith("testbed."):
        for advice in _ADVICE:
            if re.fullmatch(advice.names, name[:100].lower()) and re.fullmatch(advice.sections, section):
                return f"unknown key: {advice.text}", None
    if not near or names.spelling(near) != names.spelling(name):
        of_others = _of_other_members(name, section, keys, catalogue, members)
        # Within a link, another model's key of that very link is likelier than a slip of indentation.
        if of_others and not inside and (not homes or section.startswith("channel.")):
            return of_others, section or None
        if homes:
            return _move(name, inside or homes, section), (inside or homes)[0]
    if not near and issubclass(model, Scheme) and (misplaced := _beside_a_scheme(name, section, members)):
        return misplaced
    if near:
        unit = unit_of(near)
        converted = unit and "_" in name and unit_of(name) not in (None, unit)
        convert = " Convert the value too" if converted else ""
        return f"unknown key: did you mean {near}?{convert}", dotted(section, near)
    owner = f"{model.name} takes" if issubclass(model, Component) else "the keys here are"
    return f"unknown key: remove it; {owner} {', '.join(keys)}", None


def _move(name: str, homes: list[str], section: str) -> str:
    fix = f"check its indentation, and move it to {' or '.join(homes)}"
    if not section and is_vague(name):
        parents = " or ".join(home.rpartition(".")[0] for home in homes)
        return f"unknown key here: if it is the {name} of {parents}, {fix}; otherwise remove it"
    return f"unknown key here: {fix}"


def _beside_a_scheme(name: str, section: str, members: Members) -> tuple[str, str] | None:
    """The message and the key that was meant, for a key of the designer or of the whole scenario."""
    for home in _homes(name, section, members):
        if home.startswith("design."):
            return f"unknown key here: if it is the designer's, write design: {{{name}: ...}}", f"{section}.design"
        if is_of_all_schemes(home):
            return f"unknown key here; it is the same for all schemes: remove it, or move it to {home}", home
    return None


def _named(name: str, model: type[BaseModel], section: str = "") -> list[str]:
    """The dotted keys within a model that end in this name."""
    keys = annotations.nested_keys(model, f"{section}." if section else "")
    return [key for key in dict.fromkeys(keys) if key.rpartition(".")[2] == name]


def _homes(name: str, section: str, members: Members) -> list[str]:
    """Where else a key of this name exists, with the scenario's own channel model and designer."""
    fixed = [key for key in _named(name, Document) if key.partition(".")[0] not in dict(members) or "." not in key]
    chosen = [key for home, member in members for key in _named(name, member, home)]
    return [key for key in (*fixed, *chosen) if key != dotted(section, name)]


def _of_other_members(name: str, section: str, keys: list[str], catalogue: Catalogue, members: Members) -> str | None:
    """The message for a key that only another channel model or designer has, at any depth."""
    for home, member in members:
        if section and not within(section, home):
            continue
        family = next(family for base, family in catalogue.families.items() if issubclass(member, base))
        places = {other.name: _named(name, other, home) for other in family if other is not member}
        owners = [owner for owner, found in places.items() if dotted(section, name) in found]
        places = {owner: [key for key in found if means_the_same(section, key)] for owner, found in places.items()}
        moved = [] if owners else [owner for owner, found in places.items() if found]
        if not owners and (not moved or section.startswith(f"{home}.")):
            continue
        change = f"write {family.selector}: {(owners or moved)[0]}"
        if moved:
            change += f" and move it to {' or '.join(places[moved[0]])}"
        here = f"; the keys here are {', '.join(keys)}" if owners else ""
        cause = f"{member.name} has no such key, which belongs to {' and '.join(owners or moved)}"
        return f"unknown key here; {cause}: remove it, or {change}{here}"
    return None
