"""The units that a key's name can end in, and how they convert into each other."""

from fractions import Fraction
from functools import lru_cache


def _bit_rate(prefix: str) -> tuple[str, ...]:
    return tuple(prefix + unit for unit in ("bit/s", "bits/s", "b/s", "bps", "bit/sec", "b/sec"))


UNITS: dict[str, tuple[str, ...]] = {
    "dbm": ("dBm",),
    "db": ("dB",),
    "m": ("m", "metre", "metres", "meter", "meters"),
    "km": ("km",),
    "cm": ("cm",),
    "mm": ("mm",),
    "wavelengths": ("wavelengths", "wavelength", "lambda", "λ"),
    "s": ("s", "sec", "second", "seconds"),
    "ms": ("ms", "msec", "millisecond", "milliseconds"),
    "us": ("µs", "us", "usec", "µsec", "microsecond", "microseconds"),
    "ns": ("ns", "nsec", "nanosecond", "nanoseconds"),
    "mps": ("m/s", "mps", "m/sec"),
    "kmh": ("km/h", "kmh", "kph", "kmph", "km/hr"),
    "mph": ("mph",),
    "hz": ("Hz",),
    "khz": ("kHz",),
    "mhz": ("MHz",),
    "ghz": ("GHz",),
    "thz": ("THz",),
    **{f"{prefix.lower()}bps": _bit_rate(prefix) for prefix in ("", "k", "M", "G")},
    **{f"{prefix.lower()}baud": (f"{prefix}baud", f"{prefix}Bd") for prefix in ("", "k", "M", "G")},
    "percent": ("%", "percent", "per cent"),
    "fraction": ("fraction",),
    "deg": ("degrees", "deg", "°", "º", "˚", "degree"),
    "rad": ("rad", "radian", "radians"),
    "slots": ("slots", "slot", "channel uses", "channel use", "symbols", "symbol", "OFDM symbols", "OFDM symbol"),
    "symbols": ("symbols", "symbol", "OFDM symbols", "OFDM symbol", "slots", "slot"),
    "bits": ("bits", "bit"),
    "bits_per_slot": ("bits/slot", "bit/slot", "bits per slot", "bits a slot", "bits", "bit"),
    "samples_per_slot": ("samples/slot", "sample/slot", "samples per slot", "samples", "sample"),
    "blocks": ("blocks", "block"),
    "periods": ("periods", "period"),
    "paths": ("paths", "path"),
    "sweeps": ("sweeps", "sweep"),
}
"""Each unit as a key's suffix spells it, with the ways in which it may follow a number. Figures show the first."""

_FACTORS: dict[str, dict[str, str]] = {
    "time": {"s": "1", "ms": "1e-3", "us": "1e-6", "ns": "1e-9"},
    "frequency": {"hz": "1", "khz": "1e3", "mhz": "1e6", "ghz": "1e9", "thz": "1e12"},
    "length": {"m": "1", "km": "1e3", "cm": "1e-2", "mm": "1e-3"},
    "speed": {"mps": "1", "kmh": "10/36", "mph": "0.44704"},
    # A serial line frames 8 bits in 10 symbols.
    "bit rate": {"bps": "1", "kbps": "1e3", "mbps": "1e6", "gbps": "1e9"}
    | {"baud": "0.8", "kbaud": "0.8e3", "mbaud": "0.8e6", "gbaud": "0.8e9"},
    "ratio": {"fraction": "1", "percent": "1e-2"},
}
DIMENSIONS = {name: {unit: Fraction(size) for unit, size in sizes.items()} for name, sizes in _FACTORS.items()}
"""The units that convert into each other, each with its exact size. A key in one of them takes all of them."""

COUNTED = ("blocks", "periods", "paths", "sweeps", "symbols", "fraction")
"""The units that are what a key counts, and so stay part of its name."""
_IMPLIED = {
    "nmse": "db",
    "special": "symbols",
    "spacing": "wavelengths",
    "probability": "fraction",
    "share": "fraction",
    "precision": "percent",
}
"""The units of keys whose last word is not one."""


@lru_cache(maxsize=1024)
def unit_of(key: str) -> str | None:
    """The unit that a key's name ends in: `dbm` for `power_dbm`."""
    implied = _IMPLIED.get(key.rpartition("_")[2])
    return max((unit for unit in UNITS if key == unit or key.endswith(f"_{unit}")), key=len, default=implied)


def unit_at(key: str) -> str | None:
    """The unit of a dotted key, or else of the mapping that holds it, as in `facing_deg.bs`."""
    names = [name for name in key.split(".") if not name.isdecimal()]
    return next(filter(None, map(unit_of, reversed(names[-2:]))), None)
