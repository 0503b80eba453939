"""The components that a scenario may name. A scenario file cannot load code."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module
from inspect import isabstract
from types import ModuleType
from typing import Any

from testbed.base.component import Component
from testbed.base.errors import InputError
from testbed.base.registry import Registry
from testbed.channel.base import ChannelModel
from testbed.design.base import Designer
from testbed.drivers.base import ReceiverDriver, SurfaceDriver
from testbed.metrics.base import Metric
from testbed.schemes.base import Scheme
from testbed.schemes.link import SIDE_INFORMATION

_MODULES = (
    "schemes.paper.obo",
    "schemes.paper.co_obo",
    "schemes.paper.spac",
    "schemes.paper.serom",
    "schemes.paper.lskrf",
    "schemes.paper.mmse_dft",
    "schemes.paper.three_phase",
    "schemes.baselines",
    "schemes.paper.grouped",
    "schemes.static",
    "schemes.searches.beam_sweep",
    "schemes.searches.greedy",
    "schemes.searches.csm",
    "schemes.searches.power_fit",
    "schemes.searches.codebook",
    "schemes.fits.omp",
    "schemes.fits.parafac",
    "schemes.path_fit.scheme",
    "schemes.textbook.ls",
    "schemes.textbook.lmmse",
    "schemes.textbook.random_phases",
    "design.closed_form",
    "design.alternating",
    "design.exhaustive",
    "design.gradient",
    "channel.models.rician",
    "channel.models.cdl",
    "channel.models.geometry",
    "channel.models.rayleigh",
    "channel.models.matrix_file",
    "channel.models.rays",
    "metrics.outage",
    "metrics.ber",
    "metrics.energy",
    "metrics.nmse_bound",
    "drivers.open_source_ris",
    "drivers.scpi",
)
"""The built-in components, in the order in which they are listed. Each module is read as a plugin file is."""


@dataclass(frozen=True)
class Catalogue:
    """A registry for each family, by the family's base class."""

    families: dict[type[Component], Registry[Any]]

    def extended(self, classes: Iterable[Any]) -> "Catalogue":
        families = dict(self.families)
        for member in classes:
            base = next((base for base in families if isinstance(member, type) and issubclass(member, base)), None)
            if base is None:
                wanted = f"a Python file, or a class derived from {self.base_names}"
                raise InputError(f"a plugin must be {wanted}, not {member!r}")
            _check(member)
            families[base] = families[base].extended(member)
        return Catalogue(families)

    @property
    def base_names(self) -> str:
        *others, last = (base.__name__ for base in self.families)
        return f"{', '.join(others)} or {last}"

    @property
    def notes(self) -> list[str]:
        """Which built-in names now mean a user's components."""
        return [note for family in self.families.values() for note in family.notes]

    def __getitem__(self, base: type[Component]) -> Registry[Any]:
        return self.families[base]

    def __iter__(self) -> Iterator[type[Component]]:
        return (member for family in self.families.values() for member in family)


def defined_in(module: ModuleType) -> list[type]:
    """The components that a module defines and names."""
    classes = (one for one in vars(module).values() if isinstance(one, type) and issubclass(one, Component))
    return [member for member in classes if member.__module__ == module.__name__ and "name" in vars(member)]


def _check(member: Any) -> None:
    if isabstract(member):
        raise InputError(f"{member.__name__} lacks a method: define {', '.join(sorted(member.__abstractmethods__))}")
    names = getattr(member, "side_information", ())
    if isinstance(names, str) or not all(isinstance(name, str) for name in names):
        known = ", ".join(SIDE_INFORMATION)
        raise InputError(f"{member.__name__} asks for the side information {names!r}: give a tuple from {known}")


BUILT_IN = Catalogue(
    {
        Scheme: Registry("scheme", Scheme.selector_key, reserved=("label", "design", "method")),
        Designer: Registry("designer", Designer.selector_key, "closed_form", reserved=("label", "design", "method")),
        ChannelModel: Registry("channel model", ChannelModel.selector_key, "rician", reserved=("model",)),
        Metric: Registry("metric", Metric.selector_key, reserved=("label",)),
        SurfaceDriver: Registry("surface driver", SurfaceDriver.selector_key, "open_source_ris", reserved=("driver",)),
        ReceiverDriver: Registry("receiver driver", ReceiverDriver.selector_key, "scpi", reserved=("driver",)),
    }
).extended(member for name in _MODULES for member in defined_in(import_module(f"testbed.{name}")))
