"""What to say to someone who asks for Rayleigh fading by way of a K-factor."""

from typing import Any

from pydantic import BaseModel

from testbed.base.text import normalise
from testbed.channel.models.rayleigh import RayleighLink
from testbed.channel.models.rician import UbLink, UiLink
from testbed.scenario.parse.tree import Node

_VERY_LOW_DB = -30
_ADVICE = "for Rayleigh fading, write channel: {model: rayleigh}, and set the SNR with tx_snr_db"


def refusal_hint(node: Node, link: type[BaseModel]) -> str:
    """The end of the message for a refused K-factor, such as -inf, that asks for no line of sight."""
    typed = normalise(str(node.value)).strip().lower()
    if not link.__module__.startswith("testbed.") or not (node.is_null or typed.startswith(("-", "none"))):
        return ""
    if link is RayleighLink:
        return "; for no line of sight, leave this key out, as model: rayleigh has none by default"
    return f"; {_ADVICE}"


def low_factor_note(value: Any, link: type[BaseModel]) -> str | None:
    """For a Rician link that has all but lost its line of sight."""
    if issubclass(link, UiLink | UbLink) and isinstance(value, float) and value <= _VERY_LOW_DB:
        return f"this leaves the link's nlos_paths plane waves, and no higher rank than their number: {_ADVICE}"
    return None
