"""The checks on a file whose axis `user` gives several UEs."""

from collections.abc import Iterator

from testbed.base.errors import InputError, Problem
from testbed.channel.formats.matrices.advice import as_list
from testbed.channel.formats.matrices.axes import REALISATION, Variable
from testbed.channel.formats.matrices.further import USER
from testbed.channel.formats.matrices.orientation import Choice, Headers
from testbed.phy.types import Complex

_MAX_RELATIVE_ERROR = 1e-6
"""Between the users' copies of one link."""


def without_users(headers: Headers, choice: Choice) -> Iterator[Problem]:
    """Each link to the UE that would be the same for several UEs."""
    count = headers.keys.further.ue_count
    for variable, reading in zip(headers.variables, choice, strict=True):
        if count == 1 or variable.link == "ib" or USER in reading.axes:
            continue
        fix = f"save it with an axis of {count} users, and name that {USER} in channel.axes.{variable.link}"
        lengths = dict(zip(reading.axes, reading.shape, strict=True))
        if lengths.get(REALISATION) == count:
            names = [USER if name == REALISATION else name for name in reading.axes]
            fix = f"if its {count} realisations are users, set channel.axes.{variable.link}: {as_list(names)}"
        cause = f"is read as {as_list(reading.axes)}, with no axis of users, but ue.count is {count}"
        yield variable.problem("axes", f"{cause}: {fix}; if it is one UE's, set ue.count: 1")


def shared_by_users(h_ib: Complex, variable: Variable) -> Complex:
    """A stack (S, U, ...) of IRS-BS links as (S, 1, ...). The file may repeat the link for each user."""
    if h_ib.shape[1] == 1:
        return h_ib
    first = h_ib[:, :1].copy()
    tolerance = _MAX_RELATIVE_ERROR * abs(first).max()
    if any(abs(h_ib[:, user] - first[:, 0]).max() > tolerance for user in range(1, h_ib.shape[1])):
        cause = "differs from user to user, but UEs that are served together share the link between surface and BS"
        fix = f"save one for all, or serve one user with ue.count: 1 and channel.pick.{USER}: 0"
        raise InputError(variable.problem("axes", f"{cause}: {fix}"))
    return first
