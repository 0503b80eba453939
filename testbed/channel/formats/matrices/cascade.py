"""A cascade (..., N, L, M): the direct link that it may hold, and two links that give it."""

from collections.abc import Iterator

import numpy as np

from testbed.base.errors import InputError, Problem
from testbed.channel.formats.matrices.axes import Variable
from testbed.channel.formats.matrices.layouts import End
from testbed.phy.types import Complex

MAX_BEYOND_RANK_ONE = 1e-6
"""The share of a cascade's power that may be rounding."""
_MAX_RELATIVE_ERROR = 1e-4
"""Between two copies of a link, one of which may be in single precision."""
_INDEX: dict[End, int] = {"first": 0, "last": -1}


def split_direct_link(stacked: Complex, end: End, h_ub: Complex | None, variable: Variable) -> tuple[Complex, Complex]:
    """The direct link and the cascade of (..., N, L + 1, M). Any `h_ub` in the file must be that link."""
    if h_ub is not None:
        ends = _ends_equal_to(h_ub, stacked)
        if end not in ends:
            fix = (
                "if it is the same link, correct channel.direction or channel.reverse, as one may be conjugated; "
                "to use the cascade's, remove ub from channel.variables, channel.path or channel.matrices"
            )
            if ends:
                fix = f"its {ends[0]} is, so set channel.direct_in_cascade: {ends[0]}"
            text = f"has a {end} entry along its elements that is not the link ub: {fix}"
            raise InputError(variable.problem("channel.direct_in_cascade", text))
    return stacked[..., _INDEX[end], :].copy(), np.delete(stacked, _INDEX[end], axis=-2)


def direct_link_as_element(cascade: Complex, h_ub: Complex, variable: Variable) -> Iterator[Problem]:
    """A warning if the element at one end is the direct link over again."""
    ends = _ends_equal_to(h_ub, cascade)
    if len(ends) == 1 and h_ub.any():
        fix = f"set channel.direct_in_cascade: {ends[0]}, and give irs.array {cascade.shape[-2] - 1} elements"
        text = f"has a {ends[0]} element that equals the direct link, which then counts twice: {fix}"
        yield variable.problem("channel.direct_in_cascade", text)


def factorise(cascade: Complex, variable: Variable) -> tuple[Complex, Complex]:
    """Some h_ib and h_ui with cascade[n, l, m] = h_ib[n, l] h_ui[l, m], which is all that a signal meets."""
    strongest = np.linalg.norm(cascade, axis=-3, keepdims=True).argmax(axis=-1, keepdims=True)
    h_ib = np.take_along_axis(cascade, strongest, axis=-1)[..., 0]
    power = np.linalg.norm(h_ib, axis=-2)[..., None] ** 2
    h_ui = np.einsum("...nl,...nlm->...lm", h_ib.conj(), cascade) / np.where(power, power, 1)
    total = np.vdot(cascade, cascade).real
    kept = (power * abs(h_ui) ** 2).sum()
    if total - kept > MAX_BEYOND_RANK_ONE * total:
        text = (
            f"is not a cascade as it is read: an element's matrix has rank one, but {1 - kept / total:.2g} of the "
            "power lies beyond that. Name its axes in channel.axes.cascade, and use the true cascade, not an estimate. "
            "If it holds the direct link too, say at which end in channel.direct_in_cascade, and count only the "
            "elements in irs.array"
        )
        raise InputError(variable.problem("axes", text))
    return h_ib, h_ui


def _ends_equal_to(h_ub: Complex, cascade: Complex) -> list[End]:
    tolerance = _MAX_RELATIVE_ERROR * abs(h_ub).max()
    return [end for end, index in _INDEX.items() if abs(cascade[..., index, :] - h_ub).max() <= tolerance]
