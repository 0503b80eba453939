"""The contract between the bench and a lab's devices."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from testbed.base.component import Component
from testbed.base.errors import RunError
from testbed.phy.radio import Radio


class DeviceError(RunError):
    """A device has failed, so the bench stops."""


class Driver(Component):
    """Its fields are its options in a scenario. Beside them it may keep anything on itself, such as an open port."""

    selector_key = "driver"

    def open(self) -> None:
        """Connect to the device. Nothing before this may touch it."""

    def close(self) -> None:
        """Let go of the device. It is called however the bench ends, unless `open` raised."""

    def refusal(self, radio: Radio) -> str | None:
        """Why the device is not the one that the scenario describes, and the fix; None when it can be."""
        return None

    def __setattr__(self, name: str, value: Any) -> None:
        if name in type(self).model_fields or name.startswith("_"):
            super().__setattr__(name, value)
        else:
            object.__setattr__(self, name, value)


class SurfaceDriver(Driver):
    """A real surface."""

    @abstractmethod
    def set(self, states: np.ndarray) -> None:
        """Put a state number on each control (K,), row by row, and return once the surface has them."""


class ReceiverDriver(Driver):
    """A real receiver."""

    @abstractmethod
    def read(self) -> ArrayLike:
        """A new measurement: one power in dBm, or the complex uplink channel (U, F, N, M), which may be flat."""
