"""The inside of blocks: one alone, many as a data set, or step by step for an agent."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from testbed.api.arguments import Source, as_scenario, checked_workers, one_point, warn_of
from testbed.base.extras import from_extra
from testbed.campaign.runner import Listener
from testbed.campaign.tasks import BlasLimit
from testbed.metrics.block import EmulatedBlock
from testbed.scenario.choosing import checked_block, chosen_entry
from testbed.scenario.emulated_block import emulate_block
from testbed.scenario.point import Point
from testbed.scenario.scenario import Scenario
from testbed.scenario.settings.document import SchemeEntry
from testbed.schemes.base import Scheme

if TYPE_CHECKING:
    from testbed.scenario.environment import SurfaceEnvironment


def emulate(
    scenario: Scenario | Source,
    scheme: str | Scheme | Mapping[str, Any] | None = None,
    block: int = 0,
    *,
    where: Mapping[str, Any] | None = None,
) -> EmulatedBlock:
    """Emulate one block as `run` would, and return its channel, observations, estimate, beamforming, row and trace.

    `scheme` is a label of the scenario, or anything that its `schemes` could list; it may be left out if there is only
    one. `where` picks the sweep point. The earlier blocks of the block's episode are run first.

    >>> block = emulate("paper_small", "serom", 3)
    >>> block.cascade.shape, block.observations[0].patterns.shape, block.row["block"]
    ((8, 8, 4), (6, 8), 3)
    """
    loaded, point, entry = _one_scheme(scenario, scheme, where)
    number = checked_block(point, block)
    warn_of(loaded)
    (entry.design or point.settings.design).prepare()
    with BlasLimit() as blas:
        blas.renew()
        emulated = emulate_block(point, entry, number)
    for text in emulated.warnings:
        warnings.warn(f"irs-testbed warning: {text}", stacklevel=2)
    for text in emulated.notes:
        warnings.warn(f"irs-testbed note: {text}", stacklevel=2)
    return emulated


def dataset(
    scenario: Scenario | Source,
    scheme: str | Scheme | Mapping[str, Any] | None = None,
    workers: int = 1,
    *,
    where: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """What a scheme observes and the true channel, as arrays with a first axis of blocks. The rest is as for `emulate`.

    >>> data = dataset({"blocks": 3}, "serom")
    >>> data["patterns"].shape, data["uplink"].shape, data["cascade"].shape
    ((3, 6, 8), (3, 6, 8, 4), (3, 8, 8, 4))
    """
    from testbed.campaign.datasets.making import in_memory

    loaded, point, entry = _one_scheme(scenario, scheme, where)
    warn_of(loaded)
    return in_memory(point, entry, checked_workers(workers), Listener())


def environment(
    scenario: Scenario | Source,
    probes: int = 0,
    side_information: Sequence[str] = (),
    *,
    where: Mapping[str, Any] | None = None,
) -> "SurfaceEnvironment":
    """The scenario's episodes as a `gymnasium.Env`, in which an agent does what a `PolicyScheme`'s policy would."""
    from_extra("gymnasium", "rl", "testbed.environment")
    from testbed.scenario.environment import SurfaceEnvironment, agents_entry

    loaded, point, _ = _one_scheme(scenario, agents_entry(probes, side_information), where)
    warn_of(loaded)
    return SurfaceEnvironment(point)


def _one_scheme(
    scenario: Scenario | Source, scheme: Any, where: Mapping[str, Any] | None
) -> tuple[Scenario, Point, SchemeEntry]:
    if isinstance(scenario, Mapping) and "schemes" not in scenario and scheme is not None:
        scenario, scheme = {**scenario, "schemes": [scheme]}, None
    loaded = as_scenario(scenario)
    return chosen_entry(loaded, one_point(loaded, {} if where is None else where), scheme)
