import pytest

import testbed
from tests.support import loaded


@pytest.mark.slow
def test_a_function_with_a_bounded_option_is_tuned(octave, write):
    body = "% @option repeats = 40 in [1, 50]", "link.powers(ones(link.L, link.options.repeats));"
    plugin = write("repeating", *body, "result.pattern = ones(link.L, 1);")
    cell = {"bs.array": [1, 1], "ue.array": [1, 1], "irs.array": [2, 2], "frame.coherence_slots": 60}
    (entry,) = testbed.tune(loaded(cell, {"schemes": ["repeating"]}, plugins=[plugin])).entries
    assert entry.changes == {"repeats": 1}
