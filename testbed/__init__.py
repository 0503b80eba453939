"""A slot-level emulator of an IRS-assisted MIMO link.

The names in `__all__` are the public interface, described in docs/python.md. They load on first use, so that the
command starts quickly and can set up BLAS before NumPy is imported.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from testbed.base.version import VERSION as __version__

if TYPE_CHECKING:
    from testbed.api import *
else:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'testbed' has no attribute {name!r}")
        return getattr(import_module("testbed.api"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

    __all__ = [
        "ChannelModel",
        "DesignProblem",
        "Designer",
        "EmulatedBlock",
        "Estimate",
        "InputError",
        "Link",
        "Metric",
        "Periods",
        "Pilots",
        "PlotStyle",
        "PolicyScheme",
        "Powers",
        "Realisation",
        "ReceiverDriver",
        "Results",
        "RunError",
        "Scenario",
        "Scene",
        "Scheme",
        "SurfaceDriver",
        "bench",
        "check_contract",
        "dataset",
        "emulate",
        "environment",
        "fit",
        "load",
        "open_results",
        "plot",
        "run",
        "serve",
        "table",
        "timeline",
        "tune",
    ]
