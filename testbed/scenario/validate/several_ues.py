"""What several UEs do not fit."""

from collections.abc import Iterator

from testbed.base.errors import Problem
from testbed.emulator.events import BlockLink, RestoreLink
from testbed.scenario.convert.converter import ARRAYS
from testbed.scenario.convert.draft import Draft
from testbed.scenario.validate.magnitudes import Findings


def ue_problems(draft: Draft) -> Iterator[Problem]:
    if not draft.valid("ue.count"):
        return
    yield from _of_script(draft)
    if draft.settings.ue.count > 1 and draft.valid("max_streams", *ARRAYS):
        yield from _of_zero_forcing(draft)
        yield from _of_designers(draft)


def one_link_designers(draft: Draft) -> Findings:
    """Designers that see only one of the links."""
    settings = draft.settings
    if settings.ue.count > 1:
        seen, links = "the first UE", "UEs"
    elif settings.ofdm and settings.ofdm.subbands > 1:
        seen, links = "the middle subband", "subbands"
    else:
        return
    for index, entry in draft.schemes.items():
        designer = entry.design or settings.design
        if not designer.is_joint() and entry.scheme.designed_elements(*settings.irs.tiling.controls):
            key = f"schemes.{index}.design" if entry.design else "design"
            fix = f"give its class joint = True, and let it take all {links}"
            yield key, f"{designer.name} knows one link, so it designs for {seen} alone: {fix}"


def _of_script(draft: Draft) -> Iterator[Problem]:
    count = draft.settings.ue.count
    for index, event in draft.script.items():
        if not isinstance(event, BlockLink | RestoreLink) or event.ue is None:
            continue
        key = f"script.{index}.ue"
        if event.link == "ib":
            yield draft.problem(key, "all UEs share the link ib: remove this key, or name the link ui or ub")
        elif event.ue >= count:
            numbers = f"use 0 to {count - 1}" if count > 1 else "use 0"
            yield draft.problem(key, f"there is no UE {event.ue}, as they count from 0: {numbers}, or raise ue.count")


def _of_zero_forcing(draft: Draft) -> Iterator[Problem]:
    system = draft.settings.system()
    ues, antennas = system.ue_count, system.bs.size
    streams = ues * system.most_streams
    if system.multiuser != "zero_forcing" or system.timing.data == "uplink" or streams <= antennas:
        return
    cause = f"zero forcing needs a BS antenna for each stream, but {ues} UEs have {streams} and the BS has {antennas}"
    fewer = f"set max_streams to {antennas // ues}" if ues <= antennas else "lower ue.count"
    yield draft.problem("multiuser", f"{cause}: {fewer}, enlarge bs.array, or use wmmse")


def _of_designers(draft: Draft) -> Iterator[Problem]:
    settings = draft.settings
    for index, entry in draft.schemes.items():
        key, designer = f"schemes.{index}.design" if entry.design else "design", entry.design or settings.design
        if not designer.serves_several_ues and entry.scheme.designed_elements(*settings.irs.tiling.controls):
            yield draft.problem(
                key, f"{designer.name} serves one UE, and ue.count is {settings.ue.count}: use gradient"
            )
