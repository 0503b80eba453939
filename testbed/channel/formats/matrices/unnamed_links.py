"""The rule that where there are subcarriers, every link's axes are named if one's are."""

from collections.abc import Iterator

from testbed.base.errors import Problem
from testbed.channel.formats.matrices.advice import as_list, renamed
from testbed.channel.formats.matrices.axes import REALISATION, SPARE, Reading
from testbed.channel.formats.matrices.further import SUBCARRIER
from testbed.channel.formats.matrices.orientation import Headers


def unnamed_links(headers: Headers) -> Iterator[Problem]:
    """Each link that would be read from its shape, which cannot tell subcarriers from realisations.

    A link whose shape has no reading is left to `misfit`.
    """
    named = [variable for variable in headers.variables if variable.keys.axes]
    on_band = headers.keys.further.subbands is not None
    has_subcarriers = on_band or any(SUBCARRIER in variable.keys.axes for variable in named)
    if not named or not has_subcarriers:
        return
    for place, variable in enumerate(headers.variables):
        readings = headers.allowed(place)
        if variable.keys.has_axes_key or not readings:
            continue
        rule = f"with subcarriers, every link's axes must be named if one's are, as those of {named[0].link} are"
        fix = _naming(f"channel.axes.{variable.link}", readings)
        yield variable.problem("axes", f"has the shape {variable.shape}, and {rule}: {fix}")


def _naming(key: str, readings: list[Reading]) -> str:
    """The likeliest names, under each thing that the axis beside the nodes' may be."""
    reading = min(readings, key=lambda one: (one.far_fetched, not one.whole))
    # No two axes may have one name.
    axes = [f"{SPARE}{place}" if name == SPARE else name for place, name in enumerate(reading.axes)]
    fix = f"set {key}: {as_list(axes)}"
    if reading.realisations > 1:
        as_band = as_list(renamed(axes, REALISATION, SUBCARRIER))
        fix = (
            f"if its axis of {reading.realisations} spans a band, set {key}: {as_band}; if it holds realisations, {fix}"
        )
    if any(one.meaning != reading.meaning and not one.far_fetched for one in readings):
        fix += ". The sizes allow another order too, so check it in the file's code"
    return fix
