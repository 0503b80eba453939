"""A surface and a receiver at work together: set a pattern, read, check the reading and record it."""

import copy
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Literal, NamedTuple

import numpy as np

from testbed.base.errors import InputError, as_run_error
from testbed.drivers.base import DeviceError, Driver
from testbed.drivers.settings import BenchSettings
from testbed.lab.recording import Journal, ReadingsToRepeat, RecordedReading
from testbed.phy.radio import Radio
from testbed.phy.surface.commands import Command

_MOST_DBM = 400
_LARGEST_GAIN = 1e30


class WallSpan(NamedTuple):
    """Something that took time on the wall clock."""

    kind: Literal["command", "settle", "reading", "compute"]
    seconds: float


class Devices:
    """The open drivers. They are not asked for a reading that the `replay` still has."""

    def __init__(self, bench: BenchSettings, radio: Radio, journal: Journal, replay: ReadingsToRepeat) -> None:
        self.readings = 0
        """Since the spans were last taken."""
        self._spans: list[WallSpan] = []
        self._bench = bench
        self._radio = radio
        self._journal = journal
        self._replay = replay
        self._settle_s = radio.timing.settle_slots * radio.timing.slot_us * 1e-6
        self._on_surface: bytes | None = None
        self._first = journal.earlier["value"][0] if len(journal.earlier) else None
        self._idle_since = time.perf_counter()

    def take_spans(self) -> list[WallSpan]:
        """Those up to now. What lies between two readings counts as computing."""
        self._note_computing()
        spans, self._spans, self.readings = self._spans, [], 0
        return spans

    def read(self, block: int, scheme: int, command: Command) -> np.ndarray:
        """Under these states, a power in dBm, or the channel with the shape of `reading_shape`."""
        self._note_computing()
        states = command.astype(complex if command.dtype.kind == "c" else np.min_scalar_type(self._off_state))
        reading = self._replay.take(block, scheme, states)
        if reading is None:
            reading = self._measure(block, scheme, states)
            self._journal.add(reading)
        if reading.command_s:
            self._spans += [WallSpan("command", reading.command_s), WallSpan("settle", self._settle_s)]
        self._spans.append(WallSpan("reading", reading.reading_s))
        self.readings += 1
        self._idle_since = time.perf_counter()
        return np.asarray(reading.value)

    @property
    def _off_state(self) -> int:
        return 2 ** (self._radio.phase_bits or 0)

    def _note_computing(self) -> None:
        now = time.perf_counter()
        self._spans.append(WallSpan("compute", now - self._idle_since))
        self._idle_since = now

    def _measure(self, block: int, scheme: int, states: np.ndarray) -> RecordedReading:
        surface, receiver, command_s = self._bench.surface, self._bench.receiver, 0.0
        if states.tobytes() != self._on_surface:
            began = time.perf_counter()
            with _blaming(surface):
                surface.set(states.astype(np.result_type(states, int)))
            command_s, self._on_surface = time.perf_counter() - began, states.tobytes()
            if self._settle_s:
                time.sleep(self._settle_s)
        began = time.perf_counter()
        with _blaming(receiver):
            value = receiver.read()
        reading_s = time.perf_counter() - began
        return RecordedReading(block, scheme, states, self._checked(value), time.time(), command_s, reading_s)

    def _checked(self, given: Any) -> np.ndarray:
        value = np.empty(0)
        with suppress(ValueError, TypeError):
            value = np.asarray(given)
        is_power = value.dtype.kind in "iuf" and value.size == 1
        if not (is_power or value.dtype.kind == "c") or not (abs(value) < _largest(value)).all():
            raise self._refusal(f"gave {given!r:.80}, which is neither a power in dBm nor a finite complex channel")
        if self._first is not None and np.iscomplexobj(self._first) == is_power:
            raise self._refusal("gave both powers and complex channels in one recording: keep to one kind")
        self._first = self._as_power(value) if is_power else self._as_channel(value)
        return self._first

    def _as_power(self, value: np.ndarray) -> np.ndarray:
        if self._radio.measurement.mode != "power":
            raise self._refusal("gives powers, and measurement.mode is samples: set it to power")
        if self._radio.ue_count * self._radio.ue.size > 1:
            raise self._refusal("gives the power of one sender: set ue.array to [1, 1] and ue.count to 1")
        return value.astype(float).reshape(())

    def _as_channel(self, value: np.ndarray) -> np.ndarray:
        shape = reading_shape(self._radio)
        if value.squeeze().shape not in (shape, (np.prod(shape),)):
            wanted = " x ".join(map(str, link_shape(self._radio)))
            cause = f"gave {value.size} complex values, and ue.count x ofdm.subbands x BS x UE antennas is {wanted}"
            raise self._refusal(f"{cause}: measure as many points, or correct those keys")
        return value.astype(complex).reshape(shape)

    def _refusal(self, text: str) -> DeviceError:
        return DeviceError(f"the receiver {self._bench.receiver.name} {text}")


def link_shape(radio: Radio) -> tuple[int, int, int, int]:
    """(U, F, N, M)"""
    return *radio.link_axes, radio.bs.size, radio.ue.size


def reading_shape(radio: Radio) -> tuple[int, ...]:
    """Those of the axes (U, F, N, M) that are longer than 1."""
    return tuple(size for size in link_shape(radio) if size > 1)


@contextmanager
def opened(bench: BenchSettings) -> Iterator[BenchSettings]:
    """Copies of the drivers, open."""
    own = bench.model_copy(update={name: copy.copy(driver) for name, driver in bench})
    with ExitStack() as closing:
        for _, driver in own:
            with _blaming(driver):
                driver.open()
            closing.callback(_close, driver)
        yield own


def _close(driver: Driver) -> None:
    """The readings are kept by now, and a device that has failed often fails to close too."""
    with suppress(Exception):
        driver.close()


def _largest(value: np.ndarray) -> float:
    return _LARGEST_GAIN if value.dtype.kind == "c" else _MOST_DBM


@contextmanager
def _blaming(driver: Driver) -> Iterator[None]:
    try:
        yield
    except (DeviceError, InputError):
        raise
    except (Exception, SystemExit) as error:
        raise DeviceError(str(as_run_error(error, f"the driver {driver.name}"))) from error
