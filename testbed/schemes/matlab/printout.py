"""What an interpreter prints, which goes to standard error as a Python plugin's printing does."""

import codecs
import sys
import threading
from contextlib import suppress
from typing import IO

_CHUNK_BYTES = 1 << 16
_KEPT = 2000
"""How many of the last characters are kept."""
_QUOTED = 400
_DRAIN_SECONDS = 1


class Printout:
    """Reads the interpreter's pipe on a thread of its own. Nothing is shown before `show` is called."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self.is_shown = False
        self._text = ""
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._read, args=(pipe,), daemon=True)
        self._thread.start()

    @property
    def last_words(self) -> str:
        """The end of what it has printed, on one line."""
        return " ".join(self._text.split())[-_QUOTED:]

    def show(self, heading: str = "") -> None:
        """Show all that comes from now on. With a heading, also show that and what has come so far."""
        with self._lock:
            self.is_shown = True
            if heading:
                _write(f"{heading}\n{self._text}".rstrip() + "\n")

    def drain(self) -> None:
        """Wait for the rest, once the interpreter has ended. A process that it started may hold the pipe open."""
        if self._thread is not threading.current_thread():
            self._thread.join(_DRAIN_SECONDS)

    def _read(self, pipe: IO[bytes]) -> None:
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        with pipe:
            while chunk := pipe.read(_CHUNK_BYTES):
                text = decoder.decode(chunk).replace("\r\n", "\n")
                with self._lock:
                    self._text = (self._text + text)[-_KEPT:]
                    if self.is_shown:
                        _write(text)


def _write(text: str) -> None:
    with suppress(OSError, ValueError, AttributeError):
        sys.stderr.write(text)
        sys.stderr.flush()
