"""The scenario's section that names a lab's devices."""

from testbed.base.settings import Settings
from testbed.drivers.base import ReceiverDriver, SurfaceDriver


class BenchSettings(Settings):
    """The devices that `bench` opens. Every other command leaves them alone."""

    surface: SurfaceDriver
    """The surface's driver with its options, as in {driver: open_source_ris, port: COM3}."""
    receiver: ReceiverDriver
    """The receiver's driver with its options, as in {driver: scpi, resource: GPIB::13}."""
