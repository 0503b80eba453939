"""Any text, written so that LaTeX or Markdown prints it as it is."""

import re
import unicodedata
from collections.abc import Callable

_LATEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    # After the line break that ends a row, a bare [ or * would be read as its argument.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"${character}$" for character in "<>|"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "`": r"\`{}",
    '"': "''",
    "†": r"$\dagger$",
    "±": r"$\pm$",
    "\u00d7": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    "\u2013": "--",
    "\u2014": "---",
    "\u2212": "$-$",
    "\u2019": "'",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_GREEK += " upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
for _name in _GREEK.split():
    _letter = f"GREEK {'SMALL' if _name.islower() else 'CAPITAL'} LETTER {_name.upper().replace('LAMBDA', 'LAMDA')}"
    _LATEX[unicodedata.lookup(_letter)] = f"$\\{_name}$"


def latex_text(text: str, math: bool = False) -> str:
    r"""In ASCII, for LaTeX with no package. A character that it cannot print becomes its code, as in [U+4E2D].

    >>> print(latex_text("50% of a_b, $x_1$", math=True))
    50\% of a\_b, $x_1$
    """

    def plain(part: str) -> str:
        return "".join(map(_latex_character, re.sub("-(?=-)", "-\0", part)))

    return _around_mathematics(text, math, plain)


def markdown_text(text: str, math: bool = False) -> str:
    r"""For a cell of a table, as GitHub reads it.

    >>> print(markdown_text("a|b *c*"))
    a\|b \*c\*
    """
    escaped = _around_mathematics(text, math, lambda part: re.sub(r"[\\`*_\[\]<>&~$#]", r"\\\g<0>", part))
    return escaped.replace("|", r"\|")


def _around_mathematics(text: str, math: bool, plain: Callable[[str], str]) -> str:
    """With `math`, what stands between two dollar signs is left alone."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    parts = re.split(r"(\$[^$]+\$)", text) if math else [text]
    return "".join(part if number % 2 else plain(part) for number, part in enumerate(parts))


def _latex_character(character: str) -> str:
    if character == "\0":  # It parts two hyphens, which would become a dash.
        return "{}"
    if character in _LATEX or " " <= character <= "~":
        return _LATEX.get(character, character)
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"{{[U+{ord(character):04X}]}}"
