"""Why a scheme cannot run at a sweep point."""

from collections.abc import Iterator
from contextlib import suppress

from testbed.base import names
from testbed.base.errors import Problem, RunError, as_run_error
from testbed.channel.realisation import NEEDS_SEPARATE_LINKS
from testbed.channel.source import ChannelSource
from testbed.scenario.convert.draft import Draft
from testbed.scenario.settings.document import Document
from testbed.schemes.base import Scheme
from testbed.schemes.link import SIDE_INFORMATION

_OF_THE_REFEREE = SIDE_INFORMATION.keys() - {"survey"}


def refusals_at(draft: Draft, source: ChannelSource | None) -> dict[int, str]:
    """By each scheme's position. Nobody is asked about settings that have mistakes."""
    if source is None or not draft.valid("bs", "ue", "irs", "measurement"):
        return {}
    asked = (index for index in draft.schemes if draft.valid(f"schemes.{index}"))
    found = {index: refusal_of(draft.schemes[index].scheme, draft.settings, source) for index in asked}
    return {index: reason for index, reason in found.items() if reason}


def refusal_problems(draft: Draft, refusals: dict[int, str]) -> Iterator[Problem]:
    """With `skip_refusals` they are mistakes only if no scheme is left."""
    if not draft.settings.skip_refusals or len(refusals) == len(draft.schemes):
        for index, reason in refusals.items():
            yield draft.problem(f"schemes.{index}", f"{draft.schemes[index].label} cannot run: {reason}")


def refusal_of(scheme: Scheme, settings: Document, source: ChannelSource) -> str | None:
    """Its own reason, or else the first side information that it cannot be given. Each has its fix."""
    try:
        own = scheme.refusal(settings.system())
    except Exception as error:
        return str(as_run_error(error, "its refusal"))
    return str(own) if own else next(_missing(scheme.known_names(), settings, source), None)


def _missing(asked: tuple[str, ...], settings: Document, source: ChannelSource) -> Iterator[str]:
    needed = " and ".join(name for name in asked if name in NEEDS_SEPARATE_LINKS)
    if needed and source.cascade_only:
        fix = "leave the scheme out, or give the channel's ib and ui"
        yield f"it is given {needed}, which cannot be had from a cascade without its two links: {fix}"
    if needed and settings.irs.tiling.has_tiles:
        fix = "leave the scheme out, or remove irs.tile"
        yield f"it is given {needed}, which cannot be had for tiles, since they have only a cascade: {fix}"
    if "surface_states" in asked and settings.irs.phase_bits is None:
        yield "it is given surface_states, and continuous phases have no states: set irs.phase_bits"
    of_channel = [name for name in asked if name not in _OF_THE_REFEREE]
    # A model that raises is reported by the run, with its block.
    with suppress(RunError):
        given = source.realise(0).side_information if of_channel else {}
        for name in (name for name in of_channel if name not in given):
            fix = (
                "use channel.model geometry"
                if name == "survey"
                else names.suggestion(name, [*SIDE_INFORMATION, *given])
            )
            yield f"it asks for the side information {name}, which the {source.model.name} channel lacks: {fix}"
