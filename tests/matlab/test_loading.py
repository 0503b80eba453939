"""What is read from a .m file before anything runs."""

import sys
from pathlib import Path

import pytest

import testbed
from testbed.scenario.plugin_code import code_digest
from testbed.scenario.plugins import classes_in_file
from testbed.schemes.matlab.program import PROGRAM_VARIABLE
from tests.matlab.support import LOOK, MINE, assert_same_rows, rows_of

OPTIONS = """%TUNED Its help line.
% @author Someone
% @display_name Tuned LS
% @plot_style #1b9e77 s dashed
% @option periods = 6 in [1, Inf]   % How many.
% @option step = 0.5;
% @option method_of = 'it''s 5% in {x}'
% @option rule = 'ls' in {'ls', 'mmse'}
% @option loud = false
% @option taps = [1 2.5, 3]
% @option names = {'a', 'b c'}
% @option cap = []
%{
% @option old = 1
%}"""


@pytest.fixture
def any_interpreter(monkeypatch):
    """Loading only looks for the program."""
    monkeypatch.setenv(PROGRAM_VARIABLE, sys.executable)


@pytest.mark.usefixtures("any_interpreter")
def test_options_are_typed_by_their_defaults_and_checked_before_the_run(write, cli):
    plugin = write("tuned", OPTIONS)
    (tuned,) = classes_in_file(plugin)
    assert dict(tuned()) == {"periods": 6, "step": 0.5, "method_of": "it's 5% in {x}", "rule": "ls", "loud": False} | {
        "taps": (1, 2.5, 3),
        "names": ("a", "b c"),
        "cap": None,
    }
    assert (tuned.plot_style, tuned.model_fields["periods"].description) == (("#1b9e77", "s", "dashed"), "How many.")
    assert "Tuned LS. Its help line." in cli("list", "--plugin", plugin).out
    for option, value in {"periods": 0, "step": "big", "rule": "map", "loud": 3, "old": 1}.items():
        with pytest.raises(testbed.InputError, match=option):
            testbed.load({"schemes": [{"name": "tuned", option: value}]}, plugins=[plugin])
    swept = testbed.load({"schemes": ["tuned"], "sweep": {"schemes.tuned.periods": [2, 3]}}, plugins=[plugin])
    assert [point.settings.schemes[0].scheme.periods for point in swept.points] == [2, 3]


@pytest.mark.usefixtures("any_interpreter")
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("% @option periods", "a name and its default"),
        ("% @option periods = L + 1", "not a plain value"),
        ("% @option periods = 0 in [1, 9]", "is not in [1, 9]"),
        ("% @option taps = [1 2; 3 4]", "several rows"),
        ("% @option train = 1", "rename the option"),
        ("% @options periods = 1", "write @option"),
        ("% @side_information noise-power", "choose from noise_power"),
        ("% @joint false", "takes no value"),
    ],
)
def test_a_wrong_declaration_names_its_line(write, line, message):
    with pytest.raises(testbed.InputError) as caught:
        classes_in_file(write("tuned", line))
    assert "tuned.m:2: " in str(caught.value)
    assert message in str(caught.value)


@pytest.mark.usefixtures("any_interpreter")
@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("it's; x.m", "function r = f(link)", "rename the file"),
        ("script.m", "x = 1;", "does not begin with a function"),
        ("estimate.m", "function Hhat = estimate(Y, Phi)", "call this function from such a one"),
        ("live.mlx", "", "save it as a .m file"),
    ],
)
def test_a_file_that_is_no_scheme_is_refused(cli, file, text, message):
    Path(file).write_text(text)
    done = cli("list", "--plugin", file)
    assert done.status == 2
    assert message in done.err
    assert file in done.err


def test_with_no_interpreter_one_message_says_what_to_install(cli, monkeypatch, tmp_path):
    monkeypatch.delenv(PROGRAM_VARIABLE, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    done = cli("run", "arena_quick", "--plugin", MINE)
    assert (done.status, done.err.count("install GNU Octave"), list(tmp_path.iterdir())) == (2, 1, [])


@pytest.mark.usefixtures("any_interpreter")
@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("Top 10% of paths", "Top 10% of paths"),
        ("Kim's LS #2, 25 % off", "Kim's LS #2, 25 % off"),
        ("Top 10%   % A remark.", "Top 10%"),
        ("'Top  % it''s' % A remark.", "Top  % it's"),
    ],
)
def test_a_display_name_stays_whole(write, written, name):
    (named,) = classes_in_file(write("named", f"% @display_name {written}", "% @plot_style #1b9e77 s dashed % Green."))
    assert (named.display_name, named.plot_style) == (name, ("#1b9e77", "s", "dashed"))


@pytest.mark.usefixtures("any_interpreter")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_declared_text_is_read_however_it_was_saved(write, encoding):
    plugin = write("named", "%\u00a0Estimates\u00a0the channel.", "% @display_name Méthode générale")
    plugin.write_bytes(plugin.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    (named,) = classes_in_file(plugin)
    assert (named.display_name, named.__doc__) == ("Méthode générale", "Estimates the channel.")


@pytest.mark.usefixtures("any_interpreter")
def test_the_digest_covers_the_files_that_it_can_call_and_no_others(write):
    plugin = write("top", "addpath('my-lib'); % unrelated", "first(tools.third(fourth(fifth(x'))))")
    bodies = {"first": "second()", "second": "", "+tools/third": "", "private/fourth": "", "my-lib/fifth": ""}
    for name, body in bodies.items():
        write(name, body)
    digests = [code_digest(*classes_in_file(plugin))]
    for name, body in [*bodies.items(), ("unrelated", "")]:
        write(name, body, "x = 2;")
        digests.append(code_digest(*classes_in_file(plugin)))
    assert len(set(digests)) == 1 + len(bodies)
    assert digests[-1] == digests[-2]


@pytest.mark.usefixtures("octave")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
@pytest.mark.slow
def test_a_file_runs_however_it_was_saved(write, encoding):
    checks = [
        "addpath('../common', fullfile(fileparts(mfilename('fullpath')), '..', '..', 'tools'));",
        "assert(load('n.txt') == link.options.n && load('../m.txt') == near() + far());",
    ]
    plugin = write("study/code/saved", "% 信道估计", "% @option n = 2", *checks, LOOK)
    write("study/common/near", "y = 1;", signature="y = {}()")
    write("tools/far", "y = 2;", signature="y = {}()")
    plugin.with_name("n.txt").write_text("2\n")
    plugin.parent.with_name("m.txt").write_text("3\n")
    plugin.write_bytes(plugin.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert_same_rows(rows_of("saved", plugin), rows_of("plain", write("plain", LOOK)))


@pytest.mark.usefixtures("octave")
def test_names_options_and_labels_are_data(write, tmp_path):
    text = '\'); error("run"); % é 信道 \\n $(x) `y`'
    folder = 'it\'s "a"; b: é 信 $x %s'
    body = [
        "% @option note = ''",
        "% @option weights = file",
        "% @option taps = [1 2]",
        "assert(strcmp(link.options.note, fileread(link.options.weights)));",
        "assert(isequal(link.options.taps, [3 4 5]) && helper() == 7);",
    ]
    plugin = write(f"{folder}/quoted", *body, LOOK)
    write(f"{folder}/helper", "y = 7;", signature="y = {}()")
    weights = tmp_path / folder / "w'; x.txt"
    weights.write_text(text, "utf-8")
    entry = {"name": "quoted", "label": "a'; exit; é", "note": text, "weights": str(weights), "taps": [3, 4, 5]}
    assert rows_of(entry, plugin)[0]["rate"] > 0
