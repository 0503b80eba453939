"""How each kind of slot looks. Every kind has a character of its own, so colour only adds to it."""

from collections.abc import Iterable
from typing import NamedTuple

from rich.text import Text


class Glyph(NamedTuple):
    unicode: str
    ascii: str
    style: str
    meaning: str
    continuous: bool = False
    """Whether its character, repeated, makes a line."""

    def character(self, ascii_only: bool) -> str:
        return self.ascii if ascii_only else self.unicode

    def entry(self, ascii_only: bool) -> Text:
        """Its place in a key."""
        return Text.assemble((self.character(ascii_only), self.style), f" {self.meaning}")

    def line(self, ascii_only: bool) -> str:
        """What carries a bar on after its name."""
        return self.character(ascii_only) if self.continuous else "_" if ascii_only else "─"

    @property
    def line_style(self) -> str:
        """In colour the background shows the bar, so the line vanishes into it."""
        _, filled, colour = self.style.partition(" on ")
        return f"{colour} on {colour}" if filled else self.style


def _on(colour: str, ink: str = "#000000") -> str:
    return f"{ink} on {colour}"


class _Glyphs(dict[str, Glyph]):
    def __missing__(self, kind: str) -> Glyph:
        """A kind of slot that has no look of its own yet goes by its first letter."""
        return Glyph(kind[0].upper(), kind[0].upper(), _on("#ffffff"), kind)

    def in_order(self, kinds: set[str]) -> list[str]:
        return [kind for kind in dict.fromkeys([*self, *sorted(kinds)]) if kind in kinds]


GLYPHS = _Glyphs(
    {
        "training": Glyph("T", "T", _on("#8fa8d8"), "training"),
        "pilot": Glyph("P", "P", _on("#56b4e9"), "pilot"),
        "phase reference": Glyph("Φ", "H", _on("#d7ecff"), "phase reference"),
        "feedback": Glyph("F", "F", _on("#cc79a7"), "feedback"),
        "power report": Glyph("M", "M", _on("#f2b5d4"), "power report"),
        "data": Glyph("═", "=", _on("#2fbf94"), "data", continuous=True),
        "reference": Glyph("R", "R", _on("#b5ecec"), "reference"),
        "idle": Glyph("·", ".", "dim", "idle", continuous=True),
        "control": Glyph("c", "c", _on("#e69f00"), "control"),
        "command": Glyph(">", ">", _on("#e69f00"), "command"),
        "lost": Glyph("x", "x", _on("#d70000", "#ffffff"), "command lost"),
        "settle": Glyph("s", "s", _on("#f0e442"), "settle"),
        "guard": Glyph("g", "g", _on("#b0b0b0"), "guard"),
        "compute": Glyph("*", "*", _on("#af87ff"), "compute"),
        "off": Glyph("o", "o", _on("#4e4e4e", "#ffffff"), "off"),
        "pattern": Glyph("p", "p", _on("#1f5f8b", "#ffffff"), "pattern"),
        "data pattern": Glyph("d", "d", _on("#14664e", "#ffffff"), "data pattern"),
        "downlink": Glyph("D", "D", _on("#3a3a5a", "#ffffff"), "downlink"),
        "uplink": Glyph("U", "U", _on("#7575a3", "#ffffff"), "uplink"),
        "sounding": Glyph("S", "S", _on("#a5a5d8"), "sounding slots"),
        "windows": Glyph("W", "W", _on("#585880", "#ffffff"), "several windows"),
        "fault": Glyph("!", "!", _on("#ff5f5f"), "fault"),
    }
)


def legend(kinds: set[str], width: int, ascii_only: bool) -> Text:
    """The meanings of `kinds`."""
    return Text("\n").join(wrapped((GLYPHS[kind].entry(ascii_only) for kind in GLYPHS.in_order(kinds)), "  ", width))


def wrapped(entries: Iterable[Text], separator: str, width: int, indent: int = 0) -> list[Text]:
    """Lines that break between entries, never within one. All but the first are indented."""
    lines: list[Text] = []
    for entry in entries:
        if lines and lines[-1].cell_len + len(separator) + entry.cell_len <= width:
            lines[-1].append(separator).append(entry)
        else:
            lines.append(Text(" " * indent if lines else "").append(entry))
    return lines
