"""Pasted characters in YAML's own punctuation, put right before parsing. No line moves, and quoted text is kept."""

import re

from testbed.base.text import normalise

UNREADABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
"""What the parser refuses, or takes for the end of a line."""

_START = r"(?:^|(?<=[\s\[{,:\uff1a\uff0c\uff3b\uff5b]))"
_END = r"(?=\s*(?:$|[,:\]}#\uff0c\uff1a\uff3d\uff5d]))"
_KEPT = re.compile(
    rf"""{_START}(?:"(?:[^"\\]|\\.)*+"|'(?:[^']|'')*+'|\#.*)"""
    rf"|{_START}[\u201c\u201d\u201e\u2018\u2019\u201a](?P<curly>[^\u201c\u201d]{{0,400}}?)"
    rf"[\u201c\u201d\u2018\u2019]{_END}"
)
_INVISIBLE = re.compile("[\xa0\xad\u1680\u2000-\u200b\u200e\u200f\u202a-\u202f\u205f-\u2069\u3000]")
_THOUSANDS = re.compile(r"(?<=\d)[\u2009\u202f](?=\d{3}(?!\d))")
_BULLET = re.compile(r"^(\s*)[\u2010-\u2015\u2212\u2022\uff0d](?=\s)")
_WIDE_COLON = re.compile(r"^((?:- +)?[\w.]+) ?\uff1a")
_WIDE_FLOW = str.maketrans("\uff3b\uff3d\uff5b\uff5d\uff0c\u3001", "[]{},,")
_OPENS_FLOW = re.compile(r"(?:^|[:-]\s)\s*+[\[{\uff3b\uff5b]")
_TUPLE = re.compile(r"([\[,:] *+)\((\d[\d.]*+, *+\d[\d.]*+)\)(?= *+[,\]}])")
_DOUBTFUL_COMMA = re.compile(r"\d,0\d\d(?!\d)|\d,\d.*, |, .*\d,\d")
_LIST_WITH_UNIT = re.compile(r"(^|: )( *+)\[([-+\u2212\u2013\d.eE,: ]++)\] *+([A-Za-z/µμ°%]++)(?=\s*(?:$|[,}#]))")


def repair_pasted_yaml(text: str) -> tuple[str, list[int]]:
    """The text for the parser, and the numbers of the lines that were indented with tabs."""
    lines, tabbed = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith("```"):
            line = ""
        if not line.isascii() or "\t" in line or "]" in line or "(" in line:
            content = line.lstrip()
            indent = line[: len(line) - len(content)]
            if "\t" in indent and content and not content.startswith("#"):
                tabbed.append(number)
            line = normalise(indent).replace("\t", "  ") + _repaired_line(content)
        lines.append(line)
    return "\n".join(lines), tabbed


def _repaired_line(line: str) -> str:
    done, position = "", 0
    for kept in _KEPT.finditer(line):
        done += _punctuation(line[position : kept.start()], done)
        if kept["curly"] is not None and done[-100:].rstrip()[-1:] in ":-[{,":
            done += "'" + kept["curly"].replace("'", "''") + "'"
        else:
            done += UNREADABLE.sub("?", kept[0]) if kept[0].startswith("#") else kept[0]
        position = kept.end()
    return done + _punctuation(line[position:], done)


def _punctuation(part: str, before: str) -> str:
    part = part.replace("\t", " ")
    if not part.isascii():
        part = _INVISIBLE.sub(lambda odd: normalise(odd[0]), _THOUSANDS.sub("", part))
        if not before:
            part = _WIDE_COLON.sub(r"\1: ", _BULLET.sub(r"\1-", part))
        if _OPENS_FLOW.search(before[:200] + part):
            part = part.translate(_WIDE_FLOW).replace("\uff1a", ": ")
    if "(" in part and _OPENS_FLOW.search(before[:200] + part):
        part = _TUPLE.sub(r"\1[\2]", part)
    return _LIST_WITH_UNIT.sub(_unit_on_each_item, part)


def _unit_on_each_item(match: re.Match[str]) -> str:
    """`[5, 10] m` is not YAML, but `[5 m, 10 m]` is, and its units are checked like any other."""
    items = match[3].rstrip(", ")
    # A comma that may lie inside a number stays as it is, to be refused.
    if not _DOUBTFUL_COMMA.search(items):
        items = items.replace(",", f" {match[4]},")
    return f"{match[1]}{match[2]}[{items} {match[4]}]"
