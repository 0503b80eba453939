"""Lists of numbers in their short forms: MATLAB's start:step:stop, and one unit for several numbers.

`0:30:10` is refused because its step may have been put last, and `[3, 30, 120 km/h]` because its unit may be that of
all three.
"""

import re
from fractions import Fraction

from testbed.base import limits
from testbed.base.quantities import split_unit, unit_size
from testbed.base.text import parse_number
from testbed.scenario.parse.tree import Node

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_STEPS = re.compile(rf"({_NUMBER}) ?:(?: ?({_NUMBER}) ?:)? ?({_NUMBER})", re.ASCII)


def with_ranges(node: Node) -> Node:
    """`0:10:20` and `[0:10:20, 25]` as the lists that they stand for. A ValueError says what is wrong with one."""
    if not isinstance(node.value, list):
        values = _range(node)
        return node if values is None else node.holding(values)
    items: list[Node] = []
    for item in node.items:
        # In a list, quoted text and a ratio such as 1:2 beside others may be the values themselves.
        is_text = item.quoted or (len(node.items) > 1 and (item.text or "").count(":") < 2)
        items += [item] if is_text else _range(item) or [item]
        if len(items) > max(limits.SWEEP_POINTS, len(node.items)):
            raise ValueError(f"the ranges pass the limit of {limits.SWEEP_POINTS:,} values: take longer steps")
    return node.holding(items)


def check_shared_unit(items: list[Node], unit: str | None) -> None:
    """Raise a ValueError for `[3, 30, 120 km/h]`, whose first numbers may be in that unit or in the key's own."""
    if len(items) < 2:
        return
    *others, (_, last) = (split_unit(item.text or "") for item in items)
    if unit_size(last, unit) in (None, 1) or any(typed for _, typed in others):
        return
    if any(item.untyped() for item in items[:-1]):
        fix = f"write the unit after each number, or after the bracket, as in [1, 2] {last}"
        raise ValueError(f"only the last number is in {last}, and the others could be too: {fix}")


def _range(node: Node) -> list[Node] | None:
    """The values from start to stop, both included; None if the node is no range."""
    numbers, unit = split_unit(node.text or "")
    match = _STEPS.fullmatch(numbers)
    if match is None:
        return None
    start, step, stop = (Fraction(str(parse_number(part or "1"))) for part in match.groups())
    steps = (stop - start) / step if step else Fraction(-1)
    # NumPy and Python put the step last.
    other_steps = (step - start) / stop if stop and match[2] else Fraction(0)
    if other_steps > 1 and (steps < 1 or steps.denominator != 1):
        fix = f"if {match[3]} is the step, write {match[1]}:{match[3]}:{match[2]}, or else list the values in brackets"
        raise ValueError(f"{node.shown} does not reach its end as start:step:stop: {fix}")
    if steps < 0:
        raise ValueError(f"the range {node.shown} is empty: write start:step:stop, as in -10:10:30 or 30:-10:0")
    if steps >= limits.SWEEP_POINTS:
        raise ValueError(f"{node.shown} passes the limit of {limits.SWEEP_POINTS:,} values: take longer steps")
    values = (start + number * step for number in range(int(steps) + 1))
    return [Node(f"{int(one) if one.denominator == 1 else float(one)} {unit}".strip(), node.place) for one in values]
