"""What the name of a path list's column says: its role, its unit, and where an elevation is measured from.

An angle's name has an end (`arrival`, `aoa`, `doa`, `rx` or `r`; `departure`, `aod`, `dod`, `tx` or `t`) and a kind
(`az` or `phi`; `el`, `zenith` or `theta`). `aoa` and `zoa` also stand alone. `theta` is a zenith angle if it passes 90
degrees, and an elevation if it is ever negative. A unit counts in a name, or on a line of units under the names. A
column called `time` may tell snapshots apart, so it is the delay only if `columns.delay` names it.
"""

import re
from typing import Literal, NamedTuple

Role = Literal[
    "user",
    "phase",
    "delay",
    "power",
    "complex",
    "real",
    "imag",
    "arrival_azimuth",
    "arrival_elevation",
    "departure_azimuth",
    "departure_elevation",
    "skip",
]
ANGLES: tuple[Role, ...] = ("arrival_azimuth", "arrival_elevation", "departure_azimuth", "departure_elevation")
AZIMUTHS = ANGLES[::2]
ELEVATIONS = ANGLES[1::2]
USUAL_ORDER: tuple[Role, ...] = ("phase", "delay", "power", *ANGLES)

_USER = re.compile(r"(ue|user|rx|receiver)[\W_]*(id|idx|index|no|nr|num|number)?\W*", re.IGNORECASE)
_ANGLE_UNITS = {"deg": "deg", "degree": "deg", "degrees": "deg", "rad": "rad", "radian": "rad", "radians": "rad"}
_POWER_UNITS = {"dbm": "dbm", "dbw": "dbw", "mw": "mw", "w": "w", "watt": "w", "watts": "w"}
_OTHER_UNITS = {"db", "s", "sec", "ms", "us", "ns", "m", "hz", "linear", "lin"}
_AMPLITUDE = {"amplitude", "amp", "magnitude", "mag", "abs"}
_NAMES: tuple[tuple[Role, int, str], ...] = (
    ("phase", 1, "phase"),
    ("delay", 1, r"delay|toa|\btof\b|\btau\b"),
    ("real", 1, r"\b(real|re)\b"),
    ("imag", 1, r"\b(imag|imaginary|im)\b"),
    ("power", 4, r"\b(tx|transmit|transmitted|noise|total|antenna|ant)\b.*(power|pwr|gain)"),
    ("power", 1, r"power|pwr|\brss"),
    ("power", 2, r"path ?(gain|loss)"),
    ("power", 3, r"gain|\bloss\b|\b(pl|amplitude|amp|magnitude|mag|abs)\b"),
    ("delay", 2, "time"),
)
"""A role, how unsure it is, and the words that suggest it."""


class PathColumn(NamedTuple):
    """A column of a path list. One that has no role is not used."""

    role: Role | None
    name: str = ""
    written_unit: str = ""
    """What a line of units says under the name."""
    unit: str | None = None
    """A value of the key for its unit; or for a power, `unclear` or `linear` if the name half says another than dBm."""
    reference: Literal["horizon", "zenith", "theta"] | None = None
    """Of an elevation. People measure theta from either."""
    rank: int = 0
    """How unsure the role is: 0 if a key gave it, 1 for a plain name, and more for a vague one."""

    @property
    def is_unused(self) -> bool:
        """Whether nothing says what it is. A `time` may be a delay, or may tell snapshots apart."""
        return self.role is None or (self.role == "delay" and self.rank > 1)


def column_named(name: str, written_unit: str = "", role: Role | None = None) -> PathColumn:
    """What a header's cell says. `role` is the one that a key gives it.

    >>> [column_named(name).role for name in ("DoD_phi", "theta_r", "ZoA (rad)", "PathGain_dB")]
    ['departure_azimuth', 'arrival_elevation', 'arrival_elevation', 'power']
    """
    words = _words(f"{name} {written_unit}")
    own_role, rank = _role(name, words)
    column = PathColumn(role or own_role, name, written_unit, rank=0 if role else rank)
    if column.role == "power":
        return column._replace(unit=_power_unit(words))
    if column.role == "phase" or column.role in ANGLES:
        column = column._replace(unit=_stated_unit(words, _ANGLE_UNITS))
    if column.role in ELEVATIONS:
        text = " ".join(words)
        if re.search(r"zen|\bzo[ad]|polar|inclin", text):
            return column._replace(reference="zenith")
        if "theta" in text:
            return column._replace(reference="theta")
        if own_role == column.role:
            return column._replace(reference="horizon")
    return column


def is_unit(cell: str) -> bool:
    """Whether a cell could be in a line of units: it is empty, or one unit."""
    words = _words(cell)
    return len(words) <= 1 and all(word in (*_ANGLE_UNITS, *_POWER_UNITS, *_OTHER_UNITS) for word in words)


def _words(name: str) -> list[str]:
    for symbol, word in (("°", "deg"), ("θ", "theta"), ("φ", "phi"), ("ϕ", "phi"), ("τ", "tau")):
        name = name.replace(symbol, f" {word} ")
    name = re.sub(r"(dB[mW]?|mW)(?![a-z])|[ADEZT]o[AD]", lambda whole: f" {whole[0].lower()} ", name)
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _role(name: str, words: list[str]) -> tuple[Role | None, int]:
    if _USER.fullmatch(name):
        return "user", 1 if name.lower().startswith("u") else 2
    text = " ".join(words)
    for role, rank, pattern in _NAMES:
        if re.search(pattern, text):
            return role, rank
    arrival = re.search(r"arr|[adez]oa|rx|\br\b", text)
    departure = re.search(r"dep|[adez]od|tx|\bt\b", text)
    if bool(arrival) == bool(departure):
        return None, 0
    azimuth, elevation = ANGLES[:2] if arrival else ANGLES[2:]
    if "az" in text:
        return azimuth, 1
    if re.search(r"el|zen|\b[ez]o[ad]\b", text):
        return elevation, 1
    if "phi" in text or "theta" in text:
        return azimuth if "phi" in text else elevation, 2
    return (azimuth, 2) if {"aoa", "aod"} & set(words) else (None, 0)


def _stated_unit(words: list[str], units: dict[str, str]) -> str | None:
    return next((units[word] for word in words if word in units), None)


def _power_unit(words: list[str]) -> str | None:
    stated = _stated_unit(words, _POWER_UNITS)
    if stated:
        return stated
    text = " ".join(words)
    in_db = "db" in words
    if _AMPLITUDE & set(words):
        return "gain_db" if in_db else "amplitude"
    if {"linear", "lin"} & set(words):
        return "linear"
    if "loss" in text or "pl" in words:
        return "loss_db"
    if "gain" in text:
        return "gain_db" if in_db else "unclear"
    return "unclear" if in_db else None
