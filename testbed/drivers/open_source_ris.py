"""The one-bit surface of Heinrichs, Sezgin and Kronberger (github.com/mheinri/OpenSourceRIS), on a serial port."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import Field, PrivateAttr

from testbed.base.extras import from_extra
from testbed.drivers.base import DeviceError, SurfaceDriver
from testbed.phy.radio import Radio

_PATTERN_REPLY = "#0X"
_LONGEST_LINE = 2**16


def as_digits(states: np.ndarray) -> str:
    """The first control is the highest bit, and zeros fill up the last digit.

    >>> as_digits(np.array([1, 0, 0, 0, 1, 1]))
    '8C'
    """
    return np.packbits(states).tobytes().hex().upper()[: -(-len(states) // 4)]


def as_states(digits: str, controls: int) -> np.ndarray:
    """The reverse."""
    return np.unpackbits(np.frombuffer(bytes.fromhex(digits + "0" * (len(digits) % 2)), np.uint8), count=controls)


def not_one_bit(radio: Radio) -> str | None:
    """Why the protocol cannot carry this surface's states."""
    if radio.phase_bits != 1:
        return "the surface's protocol has one bit for each control: set irs.phase_bits to 1, or give two irs.states"
    return None


class OpenSourceRis(SurfaceDriver):
    """The open-source one-bit surface, on any port that pyserial opens.

    A pattern is a line of `!0x` and hex digits, which the surface confirms with `#OK`. That does not say which pattern
    it confirms. So after any silence the driver asks `?Pattern`, and goes on only once it has seen its own digits.

    >>> OpenSourceRis(port="COM3").baud
    115200
    """

    name = "open_source_ris"
    display_name = "Open-source RIS"

    port: str = Field(min_length=1)
    """As in /dev/ttyUSB0, COM3 or socket://127.0.0.1:5026."""
    baud: int = Field(115200, ge=1, le=10**8)
    """The line's speed, with 8 data bits, no parity and one stop bit."""
    timeout_s: float = Field(1, gt=0, le=3600)
    """The longest wait for a reply."""
    attempts: int = Field(3, ge=1, le=1000)
    """How often a silent surface is asked."""

    _serial: Any = PrivateAttr()
    _digit_count: int = PrivateAttr()
    _in_step: bool = PrivateAttr()
    """Whether no reply to an earlier command can still arrive."""
    _heard: str = PrivateAttr("")

    def refusal(self, radio: Radio) -> str | None:
        no_off = "the surface has no off state: set irs.can_switch_off to false" if radio.can_switch_off else None
        return not_one_bit(radio) or no_off

    def open(self) -> None:
        serial = from_extra("serial", "lab", "the driver open_source_ris")
        waits = {"timeout": self.timeout_s, "write_timeout": self.timeout_s}
        try:
            self._serial = serial.serial_for_url(self.port, self.baud, exclusive=True, **waits)
        except (OSError, ValueError) as error:
            fix = "check the cable and bench.surface.port, and close any other program that uses the port"
            raise DeviceError(f"cannot open the surface on {self.port} ({error}): {fix}") from error
        try:
            self._digit_count, self._in_step = len(self._first_pattern()), False
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._serial.close()

    def set(self, states: np.ndarray) -> None:
        digits = as_digits(states)
        if len(digits) != self._digit_count:
            cause = f"the surface on {self.port} has {4 * self._digit_count} controls, and the scenario {len(states)}"
            raise DeviceError(f"{cause}: correct irs.array or irs.tile")
        for attempt in range(self.attempts):
            if next(self._replies(f"!0x{digits}"), None) == "#OK" and self._in_step:
                return
            if _PATTERN_REPLY + digits in self._replies("?Pattern"):
                self._in_step = attempt == 0
                return
            self._in_step = False
        raise self._unanswered(f"!0x{digits}")

    def _first_pattern(self) -> str:
        """The surface may still be starting, and a newline ends whatever another program left half sent."""
        for _ in range(self.attempts):
            for line in self._replies("\n?Pattern"):
                if line.startswith(_PATTERN_REPLY):
                    return line.removeprefix(_PATTERN_REPLY)
        raise self._unanswered("?Pattern")

    def _replies(self, command: str) -> Iterator[str]:
        """Send it, and give the lines that arrive in time."""
        deadline = time.monotonic() + self.timeout_s
        try:
            self._serial.write(f"{command}\n".encode())
            while time.monotonic() < deadline:
                if line := self._serial.read_until(size=_LONGEST_LINE).decode("latin-1").strip():
                    self._heard = line
                    yield line.upper()
        except OSError as error:
            cause = f"lost the surface on {self.port} ({error}) when it was sent {command.strip():.80}"
            raise DeviceError(f"{cause}: check its cable and power") from error

    def _unanswered(self, command: str) -> DeviceError:
        cause = f"the surface on {self.port} did not confirm {command:.80} in {self.attempts} attempts"
        heard = f"the last that it said was {self._heard!r:.80}" if self._heard else "it has said nothing"
        return DeviceError(f"{cause}, and {heard}: check its power, or bench.surface.baud and timeout_s")
