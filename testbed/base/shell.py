"""Commands as text that can be pasted into this system's shell: bash or zsh, or on Windows, PowerShell."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    if sys.platform != "win32":
        return shlex.join(words)
    line = " ".join(map(_for_powershell, words))
    # A quoted program is only a string to PowerShell, unless & calls it.
    return f"& {line}" if line.startswith('"') else line


def _for_powershell(word: str) -> str:
    """Quote a word with double quotes, which cmd.exe knows too.

    Within them a quote is doubled, and so are the backslashes before one. A backtick escapes what PowerShell would
    expand, and the typographic quotes, which it takes for plain ones.
    """
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    word = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return '"' + re.sub("[$`“”„]", r"`\g<0>", word) + '"'
