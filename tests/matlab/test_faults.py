"""Whatever a MATLAB scheme does wrong fails its own block, with a message, and leaves nothing for the next."""

import pytest

import testbed
from tests.matlab.support import BAND, LOOK, MINE, assert_same_rows, error_of, rates, rows_of

pytestmark = pytest.mark.usefixtures("octave")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("error('%d%% is too much', 50);", "50% is too much"),
        ("x = ones(2) * ones(3);", "nonconformant arguments"),
        ("x = (1;", "syntax error"),
        ("link.periods(ones(3, 8));", "L = 8 rows, and a column for each pattern, not be 3 x 8"),
        ("link.periods([ones(8, 1), [1; 1; 0.5; ones(5, 1)]]);", "patterns(3, 2) is 0.5"),
        ("link.periods(nan(8, 1));", "NaN"),
        ("link.periods(@sin);", "not a function_handle"),
        ("link.periods(link.off, 'fxed', true);", "write link.periods(patterns) or"),
        ("link.pilots(link.off, ones(8, 2));", "uplink beams must be M x K = 4 x 2, not 8 x 2"),
        ("link.pilots(link.off, [], ones(8, 2));", "unit norm"),
        ("link.ask({struct('pattern', link.off)});", "unknown field pattern"),
        ("link.known('noise_power');", "add the line `% @side_information noise_power`"),
        ("x = link.uplink_noise;", "add the line `% @side_information noise_power`"),
        ("link.quantise(1i);", "real phases"),
        ("link.L = 3;", "link.L cannot be changed"),
        ("keyboard;", "no keyboard"),
        ("x = 1 \u2212 2;", "retype the line"),
        ("link.momery = 3;", "momery"),
    ],
)
def test_an_error_gives_its_message_file_and_line(write, line, message):
    found = error_of(write("faulty", "% A comment.", line, LOOK))
    assert message in found
    assert found.endswith("(faulty.m, line 3)")


def test_an_error_in_a_file_beside_it_names_both(write):
    write("inner", "", "y = x(9);", signature="y = {}(x)")
    assert error_of(write("outer", "inner(1);")).endswith("(inner.m, line 3, called from outer.m, line 2)")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("result.cascade = zeros(8, 8, 4);", "cascade must be N x M x L = 8 x 4 x 8, not 8 x 8 x 4"),
        ("result.direct = result.direct.';", "direct must be N x M = 8 x 4, not 4 x 8"),
        ("result.pattern = ones(2, 4);", "pattern must be L x 1 = 8 x 1, not 2 x 4"),
        ("result.groups = 0:7;", "from 1"),
        ("result.casade = 1;", "unknown field casade"),
        ("result = result.direct;", "must be a struct"),
        ("clear result", "'result' undefined"),
    ],
)
def test_a_wrong_result_is_named_in_matlabs_order(write, line, message):
    found = error_of(write("faulty", LOOK, line))
    assert message in found
    assert "faulty.m" in found


@pytest.mark.slow
def test_exit_fails_its_block_and_a_fresh_interpreter_serves_the_next(write):
    plugin = write("leaves", "if link.random(1, 1) > 0.5, exit(3); end", LOOK)
    with pytest.raises(testbed.RunError) as caught:
        testbed.run(testbed.load({"blocks": 4, "schemes": ["leaves", "mine"]}, plugins=[plugin, MINE]))
    results = caught.value.results
    assert 0 < len(list(results.failures())) < 4
    assert "the interpreter ended (status 3) in leaves.m" in str(caught.value)
    assert len(rates(results, "mine")) == 4


@pytest.mark.slow
def test_chatter_and_tidying_up_are_harmless(write, capsys):
    write(
        "tidy",
        "clear all; close all; clc; pause; pause(0.01); fclose('all'); format long; cd(tempdir);",
        signature="{}()",
    )
    chatter = "x = 1:3, disp(repmat('y', 1, 200000)); fprintf(2, 'é%c', 255); warning('look out');"
    noisy, quiet = (
        write("noisy", "link.periods(link.off);", chatter, "tidy();", "assert(link.block == 1);", LOOK),
        write("quiet", "link.periods(link.off);", LOOK),
    )
    assert_same_rows(rows_of("noisy", noisy, BAND), rows_of("quiet", quiet, BAND))
    printed = capsys.readouterr()
    assert "look out" in printed.err
    assert printed.err.count("y") >= 200_000
    assert not printed.out


@pytest.mark.parametrize("place", ["count", "private/count", "+tools/count"])
@pytest.mark.slow
def test_persistent_and_global_variables_reach_no_other_training(write, place):
    write(place, "persistent calls", "calls = [calls, 1];", "n = numel(calls);", signature="n = {}()")
    call = "tools.count()" if "+" in place else "count()"
    plugin = write("keeps", "global seen", "seen = [seen, 1];", f"assert({call} + {call} + numel(seen) == 4);", LOOK)
    assert len(rows_of("keeps", plugin, BAND, {"episode_blocks": 2})) == 2


@pytest.mark.slow
def test_a_run_warns_that_they_are_cleared(write):
    plugin = write("keeps", "% global warming", "persistent n", LOOK)
    with pytest.warns(UserWarning, match="keeps.m:3: keeps has persistent variables") as caught:
        testbed.run(testbed.load({"blocks": 1, "schemes": ["keeps"]}, plugins=[plugin]))
    assert not any("global" in str(warning.message) for warning in caught)


def test_a_copy_that_catches_errors_still_takes_turns(write):
    body = ["link.periods(link.off);", LOOK]
    careful = write("careful", "try", *body, "catch", "link.memory = 1; result = 0;", "end")
    assert_same_rows(rows_of("careful", careful, BAND), rows_of("plain", write("plain", *body), BAND))


@pytest.mark.slow
def test_a_scheme_that_retries_for_ever_holds_nothing_up(write):
    plugin = write("stubborn", "while true, try, link.periods(link.off); catch, end, end")
    assert rows_of("stubborn", plugin)[0]["rate"] is None
    assert rows_of("mine", MINE)[0]["rate"] > 0
    assert "catches every error" in error_of(plugin, BAND)


@pytest.mark.slow
def test_a_copy_that_cannot_be_run_again_is_refused(write):
    clock = write("timed", "link.periods(link.off);", "link.pilots(link.off, exp(1e-3i * double(tic)) * eye(4));", LOOK)
    assert "made other calls the second time" in error_of(clock, BAND)
    handle = write("mapped", "link.memory.seen = {containers.Map()};", LOOK)
    assert rows_of("mapped", handle, {"episode_blocks": 2})
    assert "cannot hold a handle object" in error_of(handle, BAND)


@pytest.mark.slow
def test_two_folders_keep_their_own_helpers(write):
    for folder in "ab":
        write(f"{folder}/helper", f"y = '{folder}';", signature="y = {}()")
    plugins = [write(f"{folder}/same", "error(helper());") for folder in "ab"]
    assert [error_of(plugin)[0] for plugin in plugins * 2] == list("abab")
    write("b/helper", "y = 'c';", signature="y = {}()")
    assert error_of(plugins[1])[0] == "c"


def test_a_helper_may_share_a_name_with_the_links_functions(write):
    write("design", "y = link.L;", signature="y = {}(link)")
    assert rows_of("periods", write("periods", "assert(design(link) == 8);", LOOK))
