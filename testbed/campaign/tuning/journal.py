"""What a tuning has measured so far."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any


class TrialJournal:
    """Values by key. With a path they are in a file that only grows, so that the work may be stopped at any time."""

    def __init__(self, path: Path | None) -> None:
        self.values: dict[str, Any] = {}
        self._path = path
        for line in path.read_bytes().splitlines() if path and path.exists() else ():
            with suppress(ValueError, TypeError):
                self.values |= json.loads(line)

    def add(self, values: dict[str, Any]) -> None:
        self.values |= values
        if self._path:
            with self._path.open("a", encoding="utf-8") as file:
                # The line break comes first, to end a line that a kill has cut.
                file.write("\n" + json.dumps(values))
