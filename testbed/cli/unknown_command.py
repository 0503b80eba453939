"""A first word that is no command: a scenario for `run`, or a mistake."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

from testbed.base.errors import InputError
from testbed.base.names import nearest
from testbed.scenario.bundled import bundled_scenarios


def refuse_unknown_command(word: str, commands: Sequence[str]) -> None:
    """Raise for a bare word that names no file and no bundled scenario. A path or a flag is left to `run`."""
    if not re.fullmatch(r"\w[\w-]{0,99}", word) or any(Path(word + end).exists() for end in ("", ".yaml", ".yml")):
        return
    bundled = bundled_scenarios()
    if word in bundled:
        return
    near_command = get_close_matches(word.lower(), commands, 1, 0.65)
    if near_command and word.isalpha():
        raise InputError(f"there is no command {word!r}: did you mean {near_command[0]}?")
    scenarios = {name.rpartition("/")[2]: name for name in reversed(bundled)}
    scenarios |= {file.stem: file.name for file in Path().glob("*.y*ml")}
    choices = f"the commands are {', '.join(commands)}"
    near = nearest(word, scenarios)
    fix = f"did you mean {scenarios[near]}? Otherwise, {choices}" if near else choices
    raise InputError(f"there is no command {word!r}, and no such file or bundled scenario: {fix}")
