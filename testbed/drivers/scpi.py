"""A power meter, spectrum analyser or network analyser that speaks SCPI."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr

from testbed.base.extras import from_extra
from testbed.drivers.base import DeviceError, ReceiverDriver

_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)
_NO_VALUE = 9e37
"""SCPI writes 9.91e37 for no value, and 9.9e37 for an overflow."""
_ATTEMPTS = 3
_LONGEST_REPLY = 2**24


class _Silence(DeviceError):
    """No reply came in time."""


class Scpi(ReceiverDriver):
    """Any instrument that PyVISA opens.

    A reply that is late could be taken for that of the next pattern. So the bench stops at the first one that is
    missing or garbled, and asks again only after a well-formed "no value".

    >>> Scpi(resource="GPIB::13", setup=["UNIT:POW DBM"]).query
    'READ?'
    """

    name = "scpi"
    display_name = "SCPI instrument"

    resource: str = Field(min_length=1)
    """Its VISA address, as in TCPIP::127.0.0.1::5025::SOCKET."""
    query: str = Field("READ?", min_length=1)
    """What makes a new measurement and asks for it."""
    reply: Literal["dbm", "complex"] = "dbm"
    """One power, or real and imaginary parts over frequency."""
    setup: tuple[str, ...] = ()
    """Commands to send first."""
    timeout_s: float = Field(10, ge=1e-3, le=3600)
    """The longest wait for a reply."""

    _visa: Any = PrivateAttr()
    _instrument: Any = PrivateAttr()

    def open(self) -> None:
        self._visa = from_extra("pyvisa", "lab", "the driver scpi")
        with ExitStack() as on_failure:
            try:
                self._instrument = self._visa.ResourceManager().open_resource(self.resource, open_timeout=self._ms)
                on_failure.callback(self.close)
                self._instrument.timeout = self._ms
                self._instrument.read_termination = self._instrument.write_termination = "\n"
            # PyVISA's back ends raise plain Exceptions too.
            except Exception as error:
                fix = "check the cable and bench.receiver.resource, and close any other program that uses it"
                raise DeviceError(f"cannot open the instrument at {self.resource} ({error}): {fix}") from error
            self._set_up()
            on_failure.pop_all()

    def close(self) -> None:
        self._instrument.close()

    def read(self) -> float | np.ndarray:
        for _ in range(_ATTEMPTS):
            values = self._numbers(self._ask(self.query))
            if abs(values).max() < _NO_VALUE:
                return float(values[0]) if self.reply == "dbm" else values.view(complex)
        cause = f"answered {self.query} with SCPI's mark for no value or an overflow, {_ATTEMPTS} times"
        raise DeviceError(f"the instrument at {self.resource} {cause}: check its input, range and trigger")

    @property
    def _ms(self) -> int:
        return round(1e3 * self.timeout_s)

    def _set_up(self) -> None:
        """An instrument that rejects a command says nothing until it is asked, and measures something else."""
        if self.setup:
            self._send("*CLS")
        for command in self.setup:
            self._ask(command) if "?" in command else self._send(command)
        try:
            error = self._ask("SYST:ERR?") if self.setup else "0"
        except _Silence:
            return
        if not re.match(r"\+?0\b", error):
            cause = f"the instrument at {self.resource} reports {error!r:.80}"
            raise DeviceError(f"{cause}: correct the commands in bench.receiver.setup")

    def _send(self, command: str) -> None:
        with self._naming(command):
            self._instrument.write(command)

    def _ask(self, query: str) -> str:
        self._send(query)
        with self._naming(query):
            reply = self._instrument.read_bytes(_LONGEST_REPLY, break_on_termchar=True).decode("latin-1")
        if not reply.endswith("\n"):
            cause = f"the instrument at {self.resource} broke off its answer to {query} after {reply[-40:]!r}"
            raise DeviceError(f"{cause}: check the cable, or raise bench.receiver.timeout_s")
        return reply.strip()

    def _numbers(self, reply: str) -> np.ndarray:
        words = reply.split(",")
        if all(map(_NUMBER.fullmatch, words)) and (len(words) == 1 if self.reply == "dbm" else len(words) % 2 == 0):
            return np.array(words, dtype=float)
        wanted = "one number" if self.reply == "dbm" else "pairs of numbers"
        cause = f"the instrument at {self.resource} answered {self.query} with {reply!r:.80}, which is not {wanted}"
        raise DeviceError(f"{cause}: check bench.receiver.query and reply, and have it answer in ASCII")

    @contextmanager
    def _naming(self, command: str) -> Iterator[None]:
        try:
            yield
        except (OSError, self._visa.Error) as error:
            if getattr(error, "error_code", None) == self._visa.constants.StatusCode.error_timeout:
                cause = f"the instrument at {self.resource} did not answer {command} in {self.timeout_s:g} s"
                raise _Silence(f"{cause}: check its cable and the query, or raise bench.receiver.timeout_s") from error
            cause = f"cannot reach the instrument at {self.resource} ({error}) to send it {command}"
            raise DeviceError(f"{cause}: check its cable and power, and bench.receiver.resource") from error
