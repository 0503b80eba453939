"""What is too large to build, found from sizes alone."""

from testbed.base import limits
from testbed.base.errors import Problem
from testbed.emulator.memory import block_bytes
from testbed.scenario.convert.draft import Draft

ARRAYS = ("bs.array", "ue.array", "irs.array")


def size_problems(draft: Draft) -> list[Problem]:
    settings = draft.settings
    sizes = zip(ARRAYS, settings.arrays, (limits.ANTENNAS, limits.ANTENNAS, limits.ELEMENTS), strict=True)
    problems = [
        draft.problem(key, f"{array.size:,} {_parts(key)} pass the limit of {most:,}: use a smaller array")
        for key, array, most in sizes
        if array.size > most
    ]
    if problems or not draft.valid(*ARRAYS):
        return problems
    system = settings.system()
    for index, entry in draft.schemes.items():
        designer = entry.design or settings.design
        if (
            needed := block_bytes(system, settings.channel, entry.scheme, designer, settings.script)
        ) > limits.BLOCK_BYTES:
            shapes = ", ".join(
                f"{key} {array.rows}x{array.columns}" for key, array in zip(ARRAYS, settings.arrays, strict=True)
            )
            message = (
                f"one block of {entry.label} needs about {needed / 2**30:,.1f} GiB of memory ({shapes}), and the "
                f"limit is {limits.BLOCK_BYTES / 2**30:g} GiB: use smaller arrays, or a scheme with fewer patterns"
            )
            if block_bytes(system, settings.channel, entry.scheme, designer) <= limits.BLOCK_BYTES:
                message = f"{message.partition(': use')[0]}: drop fewer commands in the script, or shorten the block"
            problems.append(draft.problem(f"schemes.{index}", message))
    return problems


def _parts(key: str) -> str:
    return "elements" if key == "irs.array" else "antennas"
