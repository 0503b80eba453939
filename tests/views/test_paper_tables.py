"""Tables in LaTeX and Markdown."""

import shutil
import subprocess
from pathlib import Path

import pytest

from testbed.views.tables.markup import latex_text, markdown_text
from testbed.views.tables.paper import as_latex, as_markdown, paper_tables
from tests.support import ROOT, made_up
from tests.views.contest import BASE, contest

HOSTILE = [r"_$\frac{$ <&>", "[x] 50% #1 ~^|", "*a--b `q`", "M\u00fcller \u03b1\u22643 \u4e2d", r"\undefined{x}}"]


def table_of(results, *metrics):
    (table,) = paper_tables(results, metrics, None, results.schemes, {})
    return table


def test_too_few_episodes_make_no_tie():
    table = table_of(contest(), "effective_rate")
    for text in (as_markdown(table, False), as_latex(table, False)):
        assert "undecided" in text and text.count("?") == 3 and "†" not in text and "dagger" not in text


def test_a_table_has_intervals_and_marks_winners_and_ties(monkeypatch):
    monkeypatch.setattr("testbed.views.standings.FEW_EPISODES", 4)
    table = table_of(contest(), "effective_rate")
    assert "| SEROM | **26.00 ± 20.50** | 25.00 ± 20.54 † | 0.00 ± 0.00 |" in as_markdown(table, False).splitlines()
    row = r"SEROM & $\mathbf{26.00{\pm}20.50}$ & $^\dagger 25.00{\pm}20.54$ & $0.00{\pm}0.00$ \\"
    assert row in as_latex(table, False).splitlines()
    assert "not competing: Perfect CSI" in table.notes


@pytest.mark.parametrize(
    ("text", "latex", "markdown"),
    [
        ("a_b & 5%", r"a\_b \& 5\%", r"a\_b \& 5%"),
        (r"$\x$", r"\$\textbackslash{}x\$", r"\$\\x\$"),
        ("[1]|*", "{[}1{]}$|${*}", r"\[1\]\|\*"),
        ("a--b\nc", "a-{}-b c", "a--b c"),
        ("u\u0308\u03bb\u4e2d", r"\"{u}$\lambda${[U+4E2D]}", "\u00fc\u03bb\u4e2d"),
    ],
)
def test_labels_are_escaped(text, latex, markdown):
    assert (latex_text(text), markdown_text(text)) == (latex, markdown)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles_hostile_labels_with_no_package(tmp_path):
    table = table_of(made_up({label: BASE * 1e-5 + k for k, label in enumerate(HOSTILE)})[1], "effective_rate", "nmse")
    body = as_latex(table, False)
    (tmp_path / "t.tex").write_text(f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}\n")
    done = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True, input=b"")
    assert done.returncode == 0 and Path(tmp_path, "t.pdf").exists(), done.stdout


def test_the_command_reads_a_released_store(cli):
    done = cli("table", ROOT / "tests/campaign/format_1", "--metric", "pilot_slots", "--scheme", "SPAC")
    assert done.out.splitlines()[2:] == ["| Scheme | 30 | 150 |", "| :-- | --: | --: |", "| SPAC | 24 | 24 |"]
