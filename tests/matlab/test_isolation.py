"""Schemes that share an interpreter see nothing of each other, and none of their files reaches into the bridge."""

import re
from pathlib import Path

import pytest

import testbed
from testbed.schemes.matlab.library import bridge_files, reserved_names
from testbed.schemes.matlab.program import PROGRAM_VARIABLE
from testbed.schemes.matlab.session import end_session
from tests.matlab.support import BAND, LOOK, MINE, assert_same_rows, error_of, rows_of, write_program

pytestmark = pytest.mark.usefixtures("octave")

COUNT = "persistent calls", "calls = [calls, 1];", "n = numel(calls);"


@pytest.mark.parametrize("folder", ["'{}_lib'", "fullfile(pwd, '{}_lib')", "'../{}_lib'"])
def test_a_scheme_does_not_see_the_path_of_another_in_its_folder(write, capsys, folder):
    plugins = []
    for name in "ab":
        write(f"{'' if '..' in folder else 'code/'}{name}_lib/helper", f"y = '{name}';", signature="y = {}()")
        add = f"if ~exist('helper', 'file'), addpath({folder.format(name)}); end"
        plugins.append(write(f"code/{name}", add, "error(helper());"))
    assert [error_of(plugin)[0] for plugin in plugins * 2] == list("abab")
    assert "'helper' undefined" in error_of(write("code/bare", "helper();"))
    assert not capsys.readouterr().err


def test_a_scheme_does_not_see_the_private_functions_classes_or_packages_of_another(write):
    for place in ("private/hidden", "+tools/count", "@kind/kind"):
        write(f"a/{place}", "y = 1;", signature="y = {}()")
    write("b/hidden", "y = 2;", signature="y = {}()")
    first = write("a/first", "assert(hidden() + tools.count() == 2 && ~isempty(which('kind')));", LOOK)
    second = write("b/second", "assert(hidden() == 2 && isempty(which('kind')));", "tools.count();")
    for _ in range(2):
        assert rows_of("first", first)
        assert re.search(r"tools.*\(second.m, line 3\)", error_of(second))


def test_other_options_make_another_scheme(write):
    for name in "ab":
        write(f"{name}/helper", f"y = '{name}';", signature="y = {}()")
    add = "if ~exist('helper', 'file'), addpath(link.options.lib); end"
    plugin = write("either", "% @option lib = 'a'", add, "assert(helper() == link.options.lib);", LOOK)
    for name in "aba":
        assert rows_of({"name": "either", "lib": name}, plugin)


@pytest.mark.parametrize(
    ("leave", "check"),
    [
        ("warning('error', 'my:id');", "~strcmp(warning('query', 'my:id').state, 'error')"),
        ("warning('off', 'all');", "strcmp(warning('query', 'my:id').state, 'on')"),
        ("format long", "numel(disp(pi)) < 10"),
        ("assignin('base', 'left', 1);", "~evalin('base', 'exist(''left'')')"),
        ("setappdata(0, 'left', 1);", "~isappdata(0, 'left')"),
        ("set(0, 'UserData', 1);", "isempty(get(0, 'UserData'))"),
        ("setenv('LEFT_BEHIND', '1'); putenv('OMP_NUM_THREADS', '9');", "getenv('OMP_NUM_THREADS') == '1'"),
        ("setenv LEFT_BEHIND 1", "isempty(getenv('LEFT_BEHIND'))"),
        ("fopen('log.txt', 'w');", "isempty(fopen('all'))"),
        ("rmpath(fileparts(which('hadamard')));", "exist('hadamard')"),
        ("cd ..", "exist(fullfile(pwd, 'leaves.m'))"),
        ("locked();", "locked() == 1"),
    ],
)
def test_what_a_scheme_leaves_in_the_interpreter_is_undone(write, leave, check):
    write("locked", "mlock;", *COUNT, signature="n = {}()")
    assert rows_of("leaves", write("leaves", leave, LOOK))
    assert rows_of("looks", write("looks", f"assert({check} > 0);", LOOK))


def test_persistent_variables_of_a_folder_elsewhere_reach_no_other_training(write):
    write("common/count", *COUNT, signature="n = {}()")
    plugin = write("code/keeps", "addpath('../common');", "assert(count() + count() == 3);", LOOK)
    assert len(rows_of("keeps", plugin, {"episode_blocks": 3})) == 3


def test_a_scheme_may_have_the_name_of_a_function_of_the_interpreter(write):
    expected = rows_of("plain", write("plain", LOOK))
    for name in ("size", "fopen", "double"):
        assert_same_rows(rows_of(name, write(f"{name}/{name}", LOOK)), expected)


@pytest.mark.parametrize("folder", ["", "lib/"])
@pytest.mark.slow
def test_no_file_hides_a_function_from_the_bridge(write, tmp_path, folder):
    """Every word of the bridge's code names a file, but for those that the scheme itself needs."""
    body = [
        "% @side_information noise_power",
        "% @option note = 'é'",
        "link.memory = struct_of_mine();",
        "result.pattern = link.quantise(link.off + link.block + link.data_snr) .* link.irs.response(0, 0);",
        "try, link.periods(@helper); catch, end",
        "answers = link.ask({request_for(result.pattern)});",
        "result.direct = answers{1};",
    ]
    words = set(re.findall(r"\b[A-Za-z]\w*", " ".join(bridge_files(True).values())))
    hidden = words - reserved_names() - {"addpath" if folder else ""}
    for home in ("clean", "hiding"):
        write(f"{home}/struct_of_mine", "s.list = {1};", signature="s = {}()")
        write(f"{home}/request_for", "s.patterns = x;", signature="s = {}(x)")
        (tmp_path / home / "lib").mkdir()
    for word in hidden:
        write(f"hiding/{folder}{word}", "[1 2] * [3 4];", signature="varargout = {}(varargin)")
    start = ["addpath('lib');"] if folder else []
    clean, hiding = (write(f"{home}/crowded", *start, *body) for home in ("clean", "hiding"))
    found = rows_of("crowded", hiding, BAND, {"episode_blocks": 2})
    assert_same_rows(found, rows_of("crowded", clean, BAND, {"episode_blocks": 2}))
    assert "(wrong.m, line 3)" in error_of(write("hiding/wrong", *(start or [""]), "link.L = 1;"))
    assert rows_of("mine", MINE)


@pytest.mark.parametrize("name", ["builtin", "end", "testbed_encode"])
def test_a_file_that_would_replace_part_of_the_bridge_is_refused_by_name(write, name):
    write(f"@kind/{name}")
    assert testbed.load({"schemes": ["top"]}, plugins=[write("top", "kind();", LOOK)])
    write(name)
    with pytest.raises(testbed.InputError, match=f"{name}.m would hide a function"):
        testbed.load({"schemes": ["top"]}, plugins=[write("top", LOOK)])


@pytest.mark.parametrize(
    "line", ["clear all", "clear", "clearvars", "clear variables", "clear classes", "restoredefaultpath; clear all"]
)
def test_a_script_that_clears_everything_spares_the_link(write, tmp_path, line):
    (tmp_path / "set_up.m").write_text(f"{line}; close all; clc\nrounds = 3;\n")
    body = ["old = 1;", "set_up;", "assert(rounds == 3 && ~exist('old', 'var'));", LOOK.replace("link", "radio")]
    wiped = write("wiped", *body, signature="result = {}(radio)")
    assert_same_rows(rows_of("wiped", wiped, BAND), rows_of("plain", write("plain", LOOK), BAND))


@pytest.mark.parametrize("line", ["save('it''s.mat');", 'save -binary "it\'s.mat"', "save('it''s.mat', '-v7');"])
def test_saving_the_workspace_leaves_out_the_link(write, line):
    check = "assert(isequal(load('it''s.mat'), struct('H', 7)));"
    assert rows_of("saves", write("saves", "H = 7;", line, check, "load('it''s.mat');", LOOK))


@pytest.mark.parametrize(
    ("line", "message"),
    [("f = containers.Map(); save('all.mat');", "name the other variables"), ("save('absent/x.mat');", "absent")],
)
def test_a_save_that_fails_names_its_line(write, line, message):
    found = error_of(write("saves", line, LOOK))
    assert message in found
    assert found.endswith("(saves.m, line 2)")


@pytest.mark.slow
def test_the_files_that_matlab_is_given_run_too(write, octave, monkeypatch, tmp_path):
    """Octave takes MATLAB's name, and runs the statement that follows -batch."""
    script = tmp_path / "as_matlab.py"
    script.write_text(f"import subprocess, sys\nsubprocess.run([{octave!r}, '--norc', '--eval', sys.argv[-1]])\n")
    plugin = write("tidy", "x = 1; save('x.mat'); clear all; pause(0); link.quantise(link.block);", LOOK)
    expected = rows_of("tidy", plugin, BAND), rows_of("mine", MINE)
    end_session()
    monkeypatch.setenv(PROGRAM_VARIABLE, str(write_program(tmp_path / "matlab", script)))
    try:
        assert (rows_of("tidy", plugin, BAND), rows_of("mine", MINE)) == expected
        assert Path(error_of(write("asks", "error(which('testbed_original'));")).split()[0]).suffix == ".m"
    finally:
        end_session()
