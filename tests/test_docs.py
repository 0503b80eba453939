"""The manual, run as it is printed."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

import testbed
from testbed.cli.main import COMMANDS, main
from testbed.scenario.bundled import bundled_scenarios
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The other pages' commands are campaigns of minutes, or need files from elsewhere.
QUICK = [
    pytest.param("README.md", marks=pytest.mark.slow),
    *(f"docs/{name}.md" for name in ("python", "commands")),
    *(
        pytest.param(f"docs/{name}.md", marks=pytest.mark.slow)
        for name in (
            "tutorial",
            "runs",
            "plots",
            "band",
            "ues",
            "timeline",
            "regression",
            "link",
            "surfaces",
            "measuring",
            "research",
            "tuning",
            "bench",
        )
    ),
]


def fenced(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands(script):
    """The arguments of each call of the product. What installs it or runs tests is left out."""
    for line in re.split(r"\n|&&", script):
        if call := re.match(r"\s*(?:irs-testbed|\S*python main\.py) (.*)", line):
            words = shlex.split(call[1])
            if words != ["check", "regression"]:
                yield words


NUMBER = r"([-+]?\d+(?:\.\d+)?)"


def same_line(shown, printed):
    """The words and whole numbers must be equal. Another machine's rounding may move a decimal's last digit by 2."""
    first, second = (re.split(NUMBER, " ".join(line.split())) for line in (shown, printed))
    if first[::2] != second[::2]:
        return False
    slack = [2.01 * 10.0 ** -len(text.partition(".")[2]) if "." in text else 0 for text in first[1::2]]
    return all(abs(float(a) - float(b)) <= most for a, b, most in zip(first[1::2], second[1::2], slack, strict=True))


def test_a_wrong_number_in_the_manual_is_seen():
    assert same_line("spac   3.39 ±0.19  4", "spac 3.40 ±0.19 4")
    assert not any(
        same_line("spac 3.39 4", line) for line in ("spac 3.49 4", "spac 3.39 5", "spac -3.39 4", "obo 3.39 4")
    )


@pytest.mark.parametrize("name", QUICK)
def test_the_page_runs_and_its_output_is_real(cli, name, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    printed, ran = [], 0
    for language, text in fenced(ROOT / name):
        if saved := re.match(r"# (\w+\.(?:py|yaml))\n", text):
            Path(saved[1]).write_text(text, "utf-8")
        elif language == "python":
            Path("snippet.py").write_text(text, "utf-8")
            runpy.run_path("snippet.py", run_name="__main__")
            ran += 1
        elif language == "sh":
            for words in commands(text):
                done = cli(*words)
                assert done.status == 0, (words, done.err)
                printed += done.out.splitlines()
                ran += 1
        elif language == "text":
            for line in filter(str.strip, text.splitlines()):
                assert any(same_line(line, other) for other in printed), line
    assert ran


# Bare words, and double quotes around anything that no shell expands there, mean the same in bash, zsh and PowerShell.
# Windows PowerShell has no &&, and its > writes UTF-16. At zsh's prompt, # starts no comment.
PORTABLE = re.compile(r"""(?:(?:\w[\w./:=+-]*|--?\w[\w-]*|\.|"[^"$`\\!%]+")(?: |$))+""")


def shown_commands(page):
    """The lines of the shell blocks and the commands in the prose, but for those that install on one system."""
    scripts = [text for language, text in fenced(page) if language in ("sh", "console")]
    lines = [line for script in scripts for line in script.splitlines() if not line.startswith("python3 -m venv")]
    return lines + re.findall(r"`((?:irs-testbed|python|pip|pytest|--[a-z]+) [^`\n]+)`", page.read_text("utf-8"))


@pytest.mark.parametrize(
    "rest", ["--set a=[b,c]", "--set a={}", "> a.tex", "a && b", "a \\", "a &", "a # b", '"$a"', "a,b", "-a.b", "@a"]
)
def test_a_command_that_some_shell_misreads_is_seen(rest):
    assert not PORTABLE.fullmatch(f"irs-testbed run {rest}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_mean_the_same_in_every_shell(page):
    assert [line for line in shown_commands(page) if not PORTABLE.fullmatch(line)] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_the_help_mean_the_same_in_every_shell(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    examples = re.findall(r"^(?:example:)? +(irs-testbed .*)", capsys.readouterr().out, re.MULTILINE)
    assert examples
    assert [line for line in examples if not PORTABLE.fullmatch(line)] == []


def test_the_readme_gives_the_same_two_commands_for_windows():
    blocks = fenced(ROOT / "README.md")
    unix = "".join(text for _, text in blocks if text.startswith("python3 -m venv"))
    windows = unix.replace("python3", "py").replace(" &&", ";").replace(".venv/bin/", ".venv\\Scripts\\")
    assert ("powershell", windows) in blocks


def test_a_table_and_the_schema_are_saved_as_they_are_printed(cli):
    cli("run", "paper_small", "--set", "blocks=2", "--set", "schemes=[obo]", "--workers", "1", "--out", "run")
    for name, words in {"a.md": ["table", "run"], "a.tex": ["table", "run", "--format=latex"], "a": ["schema"]}.items():
        printed = cli(*words).out
        assert [cli(*words, "--out", name).status for _ in ("new", "again")] == [0, 0]
        assert Path(name).read_text("utf-8") == printed


@pytest.mark.parametrize("example", sorted((ROOT / "docs" / "examples").glob("*.py")), ids=lambda path: path.name)
def test_the_tutorial_prints_the_example_file(example):
    assert example.read_text() in (ROOT / "docs" / "tutorial.md").read_text("utf-8")


def test_every_public_name_command_and_bundled_scenario_is_documented():
    reference = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in testbed.__all__ if f"`{name}" not in reference or not getattr(testbed, name)] == []
    assert [name for name in COMMANDS if f"| `{name}" not in (ROOT / "docs" / "commands.md").read_text("utf-8")] == []
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in bundled_scenarios() if "/" not in name and name not in manual] == []
    assert set(re.findall(r"\b(?:paper|study|path_fit)_[a-z_]+\b", manual)) <= set(bundled_scenarios())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
