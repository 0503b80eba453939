"""A scheme that refuses is a load error, and an arena leaves it out."""

from pathlib import Path

import pytest

import testbed
from tests.support import SCHEMES, read_csv

ARENA = """
blocks: 40
plugin_schemes: true
schemes: [perfect, ls, greedy, static]
cases: {coherent: {}, meter: {measurement.mode: power}}
"""
PLUGIN = """
import testbed

class Picky(testbed.Scheme):
    name = "picky"

    def refusal(self, radio):
        return "it dislikes meters" if radio.measurement.mode == "power" or radio.irs.size == 1 else None

    def train(self, link):
        yield testbed.Periods(link.off)
        return testbed.Estimate(pattern=link.quantise([0] * link.irs.size))
"""
READERS = {"all_zero", "no_irs", "perfect", "static", "random", "greedy", "csm", "beam_sweep", "power_fit"}


@pytest.mark.parametrize("name", sorted(set(SCHEMES.names) - {"codebook"}))
def test_under_power_a_built_in_scheme_runs_or_is_a_load_error(name):
    scenario = {"schemes": [name], "measurement": "power", "blocks": 1}
    if name in READERS:
        assert testbed.run(scenario).mean("rate", name).mean > 0
        return
    with pytest.raises(testbed.InputError, match=rf"schemes\.0: {name} cannot run: .*measurement\.mode is power"):
        testbed.load(scenario)


@pytest.mark.parametrize("precision", ["null", "5"])
def test_an_arena_leaves_it_out_of_that_case_and_says_so(cli, precision):
    Path("arena.yaml").write_text(ARENA + f"precision: {precision}\n")
    Path("picky.py").write_text(PLUGIN)
    words = "--plugin", "picky.py", "--out", "run", "--workers", "1"
    done = cli("run", "arena.yaml", *words)
    said = " ".join(done.out.split())
    assert done.status == 0 and "failed" not in said
    assert "Left out at case=meter: ls. The reason: it needs samples" in said and "it dislikes meters" in said
    results = testbed.open_results("run")
    assert results.complete and results.refusal("picky", {"case": "meter"}) == "it dislikes meters"
    ran = {(row["case"], row["scheme"]) for row in read_csv("run/blocks.csv")}
    assert len(ran) == 8 and ("meter", "ls") not in ran
    assert cli("run", "run/scenario.yaml", *words, "--resume", "--set", "blocks=44").status == 0
    assert [cli(*command).status for command in (("table", "run"), ("compare", "run", "ls"))] == [0, 0]
    meter = "arena.yaml", "--set", "case=meter"
    assert [cli("timeline", *meter, *more).status for more in ((), ("--scheme", "ls"))] == [0, 2]
    assert cli("validate", *meter).status == 0


def test_an_arena_with_nobody_left_is_an_error():
    with pytest.raises(testbed.InputError, match="ls cannot run"):
        testbed.load({"schemes": ["ls"], "skip_refusals": True, "sweep": {"measurement.mode": ["samples", "power"]}})


def test_the_contract_skips_what_a_scheme_refuses(cli):
    Path("picky.py").write_text(PLUGIN)
    done = cli("contract", "--plugin", "picky.py")
    assert done.status == 0 and "one row of elements" in done.out and "one element" not in done.out


class Informing(testbed.ChannelModel):
    name = "informing"

    def draw(self, scene):
        links = RICIAN.draw(scene)
        return testbed.Realisation(links.h_ub, links.h_ib, links.h_ui, side_information={"whose": [scene.ue_index]})


class Told(testbed.Scheme):
    name = "told"
    side_information = ("whose",)

    def train(self, link):
        TOLD.append(link.known("whose").pop())
        yield from ()
        return testbed.Estimate(pattern=link.off)


TOLD = []
RICIAN = testbed.load({"schemes": ["ls"]}).settings.channel


def test_a_channels_own_side_information_reaches_each_ues_copy_and_is_disclosed():
    from testbed.views.disclosures import given_for_free

    scenario = {"schemes": [Told, {"name": "told", "label": "again"}], "ue": {"count": 2}, "blocks": 1}
    results = testbed.run(testbed.load(scenario | {"channel": "informing"}, plugins=[Informing]))
    assert TOLD == [0, 1, 0, 1]
    assert list(given_for_free(results, "told", [{}])) == ["told is given the channel's whose for free."]
    with pytest.raises(testbed.InputError, match="side information whose, which the rician channel lacks"):
        testbed.load(scenario)
