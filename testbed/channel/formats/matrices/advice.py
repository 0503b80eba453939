"""The wording of advice on an axis whose length is not its array's: each thing that it may mean, with its keys."""

import math
from collections.abc import Iterable, Sequence

from testbed.channel.formats.matrices.axes import Sizes
from testbed.channel.formats.matrices.layouts import FileKeys


def as_list(names: Iterable[str]) -> str:
    """Names as a scenario lists them."""
    return f"[{', '.join(names)}]"


def renamed(axes: Sequence[str], old: str, new: str) -> list[str]:
    """The same axes, with another name for one."""
    return [new if name == old else name for name in axes]


def array_of(node: str, size: int) -> str:
    """A node's key with the squarest shape of this size, as a file does not show the shape."""
    most_rows = min(math.isqrt(size), 4096)
    rows = max(rows for rows in range(1, most_rows + 1) if size % rows == 0)
    return f"{node}.array (such as [{rows}, {size // rows}])"


def antennas_or_users(found: int, sizes: Sizes, keys: FileKeys, user_keys: Sequence[str]) -> str:
    """For `found` entries along the UE's axis. `user_keys` are the settings that make it an axis of users."""
    settings = list(user_keys)
    if sizes["ue"] > 1:
        settings.append("ue.array: [1, 1]")
    settings.append(keys.further.serving(found))
    text = (
        f"if they are the antennas of one UE, set {array_of('ue', found)}; if they are {found} users with one antenna "
        f"each, set {' and '.join(settings)}"
    )
    users, left_over = divmod(found, sizes["ue"])
    if sizes["ue"] > 1 and not left_over:
        text += f"; if they are {users} users with {sizes['ue']} antennas each, save the users on an axis of their own"
    return text


def elements_or_direct_link(found: int, sizes: Sizes, keys: FileKeys) -> str:
    """For `found` entries along a cascade's axis of elements, one of which may be the direct link."""
    elements = keys.elements(sizes["irs"])
    if keys.direct_in_cascade:
        all_elements = "remove channel.direct_in_cascade"
        if found != elements:
            all_elements += f" and set {array_of('irs', found)}"
        readings = [f"if the {keys.direct_in_cascade} is the direct link, set {array_of('irs', max(found - 1, 1))}"]
    else:
        all_elements = f"set {array_of('irs', found)}"
        also = "" if keys.direct_link else " and channel.direct_link: true"
        if found - 1 != elements:
            also += f" and {array_of('irs', max(found - 1, 1))}"
        readings = [
            f"if the {end} is the direct link, set channel.direct_in_cascade: {end}{also}" for end in ("first", "last")
        ]
    if found == 1:
        return all_elements
    return "; ".join([*readings, f"if all {found} are elements, {all_elements}"])


def without_direct_link(has_cascade: bool) -> str:
    """For a direct link that is not found."""
    text = "set channel.direct_link: false if there is none"
    if has_cascade:
        text += ", or if the cascade holds it beside its elements, set channel.direct_in_cascade to first or last"
    return text
