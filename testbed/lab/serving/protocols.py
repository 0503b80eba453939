"""What the two served devices answer to a line. An empty answer is silence."""

import re
from collections import deque

import numpy as np

from testbed.base.version import VERSION
from testbed.drivers.open_source_ris import as_digits, as_states
from testbed.lab.serving.room import Room
from testbed.phy.arrays import PlanarArray

_KEPT_ERRORS = 20


class SerialSurface:
    """The open-source panel's protocol. Like its firmware, it ignores a line that ends in a carriage return."""

    def __init__(self, room: Room, controls: PlanarArray) -> None:
        self._room = room
        self._controls = controls
        self._pattern = re.compile(rf"!0X([0-9A-F]{{{len(as_digits(room.states))}}})")

    def answer(self, line: str) -> str:
        room, controls = self._room, self._controls
        if digits := self._pattern.fullmatch(line.upper()):
            return "#OK\n" if room.command(as_states(digits[1], controls.size).astype(np.intp)) else ""
        match line.upper():
            case "?PATTERN":
                return f"#0X{as_digits(room.states)}\n"
            case "?SERIALNO":
                return "#SerNo:   0\n"
            case "?VEXT":
                return "#00.00 V\n"
            case "!RESET" if room.command(np.zeros_like(room.states)):
                size = f"Row count: {controls.rows}\nColumn count: {controls.columns}"
                return f"\nirs-testbed {VERSION}\n{size}\n\n#READY!\n"
        return ""


class ScpiInstrument:
    """It takes any setting and ignores it, since the scenario says what is measured."""

    def __init__(self, room: Room) -> None:
        self._room = room
        self._errors: deque[str] = deque(maxlen=_KEPT_ERRORS)

    def answer(self, line: str) -> str:
        commands = (" ".join(part.upper().split()).removeprefix(":") for part in line.split(";"))
        replies = list(filter(None, map(self._reply, commands)))
        return ";".join(replies) + "\n" * bool(replies)

    def _reply(self, command: str) -> str:
        if re.fullmatch(r"READ1?\?", command):
            return _listed(self._room.powers_dbm())
        if re.fullmatch(r"CALC(ULATE)?1?:DATA\? SDATA?", command):
            return _listed(self._room.channel().ravel().view(float))
        if re.fullmatch(r"SYST(EM)?:ERR(OR)?(:NEXT)?\?", command):
            return self._errors.popleft() if self._errors else '+0,"No error"'
        if command == "*IDN?":
            return f"irs-testbed,emulator,0,{VERSION}"
        if command == "*OPC?":
            return "1"
        if command == "*CLS":
            self._errors.clear()
        elif "?" in command:
            self._errors.append('-113,"Undefined header"')
        return ""


def _listed(values: np.ndarray) -> str:
    """With every digit that a float has."""
    return ",".join(f"{value:+.16E}" for value in values.tolist())
