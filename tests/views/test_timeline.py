import io
import itertools
import json
import random
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from rich.console import Console
from rich.style import Style

from testbed.views.glyphs import GLYPHS
from testbed.views.time_axis import apportion
from testbed.views.timeline.lanes import LANES, Block, moments_of
from testbed.views.timeline.picture import Timeline
from testbed.views.timeline.play import play
from testbed.views.timeline.repeats import Group, gathered_blocks
from testbed.views.timeline.stretches import summed
from tests.emulator.test_timing import random_settings
from tests.support import LARGE, ROOT, WITHOUT_OPTIONS, episode, point_of, seeds

COSTS = {"irs.settle_slots": 1, "frame.turnaround_slots": 2, "frame.compute_slots": 1, "control.latency_slots": 1}
MARGIN = 8


def console_of(width, height=24, **options):
    return Console(file=io.StringIO(), width=width, height=height, **options)


def blocks_of(scheme, settings):
    return [Block.of(number, result) for number, result in enumerate(episode(scheme, settings))]


def timeline_of(scheme, settings, console, slots=None, blocks=None):
    timing, blocks = point_of(scheme, settings).system.timing, blocks or blocks_of(scheme, settings)
    return Timeline(console, "trial", {scheme: blocks}, timing, slots or range(blocks[-1].slots.stop))


def drawn(scheme, settings, width=80, height=24):
    console = console_of(width, height)
    console.print(timeline_of(scheme, settings, console).draw())
    return console.file.getvalue()


def lane(text, name):
    return [line[MARGIN:] for line in text.splitlines() if line.startswith(name.ljust(MARGIN))]


def fused(lines):
    """What stands in a lane and is neither one word, nor a row of signs."""
    signs = "".join(glyph.unicode for glyph in GLYPHS.values() if not glyph.continuous)
    words = "pilot|feedback|data|reference|phase|idle|settle|guard|compute|pattern|slots|send|lost|sounding|SRS"
    words += "|sent|patterns"
    words += r"|downlink|uplink|[DU]L|>?(off|zero|ref|data|[pe]\d+[+-]?)|[PFΦ]?[\d,-]+|UEs?|all|in|turn|at|once"
    lanes = [line[MARGIN:] for line in lines if re.match("(TDD|BS|UE|command|IRS) ", line)]
    tokens = [token for row in lanes for token in re.findall(r"[\w>*+-]+", row)]
    return [token for token in tokens if token.strip(signs) and not re.fullmatch(words, token)]


def test_fused_labels_are_seen():
    assert fused(["UE      P───pilotRdata═ gP─", "IRS     sp0 ─s▏p1"]) == ["pilotRdata", "sp0"]


def random_link(rng):
    settings = random_settings(rng) | {
        "episode_blocks": rng.choice([1, 1, 3, 8]),
        "blocks": 24,
        "frame.think_slots": rng.choice([0, 2]),
        "receiver": rng.choice([{}, {"mode": "pilots", "period_slots": rng.choice([20, 33])}]),
        "channel.speed_mps": 0,
    }
    if rng.random() < 0.4:
        tdd = {"pattern": rng.choice(["DDDSU", "DSU", "UD"]), "symbols": 6, "special": [3, 2, 1]}
        settings |= {"frame.tdd": tdd, "frame.turnaround_slots": 0, "frame.data": rng.choice(["both", "downlink"])}
    faults = [{"action": "noise_burst", "slots": 9}, {"action": "block_link", "link": "ub"}, {"action": "drop_command"}]
    timed = (fault | {"slot": rng.randrange(settings["frame.coherence_slots"])} for fault in faults)
    return settings | {"script": [fault for fault in timed if rng.random() < 0.3]}


def slot_by_slot(blocks, tdd):
    """What each lane may show in each slot of the episode, read straight from the trace. None is an empty lane."""
    truth, pattern = [], "off"
    for block in blocks:
        for slot in range(len(block.slots)):
            now = [record for record in block.trace if record.slot <= slot < record.end]
            began = [record for record in block.trace if record.slot == slot]
            pattern = [pattern, *(one.details["pattern"] for one in began if one.event in ("hold", "switch"))][-1]
            events = {record.event for record in now} | ({record.event for record in began} & {"lost"})
            may = {
                "TDD": {next(tdd.windows(block.slots[slot], block.slots[slot] + 1))[0] if tdd else None},
                "command": {next((event for event in ("lost", "command") if event in events), None)},
                "IRS": {
                    "settle" if "switch" in events else {"off": "off", "data": "data pattern"}.get(pattern, "pattern")
                },
                "fault": {"fault" if "fault" in events else None},
            }
            for node in ("bs", "ue"):
                own = {record.event for record in now if record.node == node}
                # A transmission must be drawn. A wait need not be, if another lane explains it.
                sent = own & {"pilot", "feedback", "reference", "data"}
                may[node.upper()] = sent or {None} | (own & {"compute", "guard", "idle", "settle"})
            truth.append(may)
    return truth


def columns_on_screen(lines, console):
    """Each column of each strip as its ruler's number, if it has one, and the kind that its colour gives each lane."""
    by_colour = {Style.parse(glyph.style).bgcolor: kind for kind, glyph in GLYPHS.items()}
    strips = []
    for line in lines:
        name = line.plain[:MARGIN].strip()
        if name == "slot":
            strips.append(({tick.start(): int(tick[1]) for tick in re.finditer(r"▏(\d+)", line.plain)}, {}))
        elif name in LANES and strips:
            cells = [(sign, part.style or Style()) for part in line.render(console) for sign in part.text]
            strips[-1][1][name] = cells
    for ticks, rows in strips:
        written = ["".join(sign for sign, _ in row) for row in rows.values()]
        summed = {column for row in written for one in re.finditer(r"\(.*?\)", row) for column in range(*one.span())}
        for column in range(MARGIN, max(map(len, rows.values()))):
            cells = {name: row[column] for name, row in rows.items() if column < len(row)}
            if {sign for sign, _ in cells.values()} & set("≈…┃") or column in summed:
                continue
            kinds = {name: by_colour[style.bgcolor] for name, (_, style) in cells.items() if style.bgcolor}
            kinds |= {name: "idle" for name, (sign, style) in cells.items() if style.dim and sign != " "}
            if kinds:
                yield ticks.get(column), kinds


@pytest.mark.parametrize("seed", seeds(4))
def test_no_column_combines_things_that_never_happen_together(seed):
    rng, seen = random.Random(seed), set()
    for scheme in WITHOUT_OPTIONS:
        settings, console = random_link(rng), console_of(rng.choice([80, 80, 160]))
        blocks, case = blocks_of(scheme, settings), (scheme, settings)
        truth = slot_by_slot(blocks, point_of(scheme, settings).system.timing.tdd)
        start = rng.randrange(len(truth))
        for slots in (range(len(truth)), range(start, rng.randint(start + 1, len(truth)))):
            lines = timeline_of(scheme, settings, console, slots, blocks).draw().renderables
            assert len(lines) < 24 and max(line.cell_len for line in lines) <= console.width, case
            assert fused(line.plain for line in lines) == [], case
            states = list({repr(may): may for may in truth[slots.start : slots.stop]}.values())
            columns = list(columns_on_screen(lines, console))
            assert columns, case
            for tick, kinds in columns:
                candidates = states if tick is None else [truth[tick]]
                assert any(all(kinds.get(name) in may[name] for name in LANES) for may in candidates), (kinds, case)
                seen |= set(kinds.values())
    assert seen >= {"pilot", "data", "reference", "settle", "command", "lost", "compute", "idle", "uplink", "fault"}


def unrolled(items):
    for item in items:
        yield from list(unrolled(item.body)) * item.rounds if isinstance(item, Group) else [item.shape]


def test_the_repeats_written_out_give_every_moment_back():
    rng, shortened = random.Random(9), 0
    for scheme in WITHOUT_OPTIONS * 2:
        settings = random_link(rng)
        tdd = point_of(scheme, settings).system.timing.tdd
        moments = {block.number: moments_of(block, tdd, 0) for block in blocks_of(scheme, settings)}
        items = gathered_blocks(moments)
        assert list(unrolled(items)) == [moment.shape for own in moments.values() for moment in own], settings
        shortened += any(isinstance(item, Group) and item.rounds > 1 for item in items)
    assert shortened >= 10


def test_a_summed_stretch_hides_no_training_and_names_who_sends_data():
    rng, sums = random.Random(3), 0
    cell = {"frame.tdd": {"symbols": 6, "special": [3, 2, 1]}, "frame.turnaround_slots": 0, "frame.data": "both"}
    for scheme in ("serom", "co_obo", "greedy", "no_irs") * 2:
        settings = random_link(rng) | cell
        tdd = point_of(scheme, settings).system.timing.tdd
        for moments in (moments_of(block, tdd, 0) for block in blocks_of(scheme, settings)):
            shorter = summed(moments)
            assert [one.start for one in shorter] == [moments[0].start, *(one.stop for one in shorter[:-1])]
            for stretch in (one for one in shorter if one not in moments):
                parts = [one for one in moments if stretch.start <= one.start < stretch.stop]
                assert {one.spent for one in parts} <= {"data", "reference", "idle", "guard"}
                for name in ("IRS", "command", "fault"):
                    assert {one.marks.get(name) for one in parts} == {stretch.marks.get(name)}
                assert data_lanes([stretch]) == data_lanes(parts)
                sums += 1
    assert sums > 5


def data_lanes(moments):
    return {name for moment in moments for name, mark in moment.marks.items() if mark.kind == "data"}


def test_in_a_tdd_cell_a_search_has_the_room_and_not_the_data():
    cell = {"frame": {"coherence_slots": 560, "tdd": "DDDSU", "data": "both"}, "receiver.mode": "pilots"}
    cell |= {"irs": {"array": [8, 8], "phase_bits": 1, "can_switch_off": False, "settle_slots": 3}}
    cell |= {"control.bits_per_slot": 36, "episode_blocks": 3, "blocks": 3}
    text = drawn("greedy", cell, height=26)
    commands = sum(record.event == "command" for record in blocks_of("greedy", cell)[0].trace)
    assert lane(text, "command")[0].split("┃")[0].count(">") == commands > 2
    assert "…" not in text and "(data" in lane(text, "BS")[0] and len(text.splitlines()) < 26


def test_a_short_block_is_drawn_slot_for_slot():
    settings = COSTS | {"ue.array": [1, 2], "irs.array": [1, 1], "frame.coherence_slots": 24, "feedback.mode": "analog"}
    text = drawn("co_obo", settings | {"seed": 1, "control.band": "in"}, 40)
    assert [lane(text, name)[0] for name in ("slot", "BS", "UE", "command", "IRS")] == [
        "▏0   ▏5   ▏10  ▏15  ▏20",
        "     g─    g─P    *g  ══",
        "  g▏P    gP   g─F─",
        ">      >            >",
        "os▏off ─s▏e0 ────────s▏d",
    ]


@pytest.mark.parametrize("width", [80, 160])
def test_training_is_shown_once_with_its_count_and_data_is_folded(width):
    settings = LARGE | COSTS | {"control.band": "in", "script": [{"slot": 1234, "action": "noise_burst"}]}
    text = drawn("spac", settings, width)
    assert "off, then 23 × (guard, command, settle, pilot), then compute, data" in text
    assert "384 pilot" in text and "…" not in text and "≈" in "".join(lane(text, "BS"))
    assert len(lane(text, "fault")) == 1 and "▏1234" in text
    title, heading, totals = text.splitlines()[:3]
    assert title == "trial: 2400 slots of 35.7 us, 85.7 ms" and heading.split()[:4] == ["share", "of", "the", "slots"]
    assert re.findall(r"\d+% \w+", totals) == ["21% training", "79% data"]


def test_what_finds_no_room_is_marked_and_every_kind_is_still_seen():
    lossy = {"control.loss_probability": 0.3, "control.latency_slots": 1, "frame.compute_slots": 9}
    text = drawn("csm", LARGE | lossy | {"script": [{"slot": 300, "action": "noise_burst"}]})
    assert "…" in "".join(lane(text, "IRS")) and "… left out" in text and len(text.splitlines()) < 24
    assert re.search(r"(compute|\*).*data", "".join(lane(text, "BS"))) and "!" in lane(text, "fault")[0]


def test_an_episode_of_more_blocks_than_columns_fits():
    text = drawn("serom", {"episode_blocks": 100, "blocks": 100, "irs.settle_slots": 1})
    assert "blocks 0 to 99: all alike" in text and "119 data" in lane(text, "BS")[0] and len(text.splitlines()) < 24


def test_every_kind_has_its_own_character_without_colour():
    for form in ("unicode", "ascii"):
        assert len({getattr(glyph, form) for glyph in GLYPHS.values()}) == len(GLYPHS)


def test_columns_are_shared_in_proportion_with_one_for_the_smallest():
    assert apportion([1, 0, 610, 1789], 40) == [1, 0, 10, 29]


def test_the_irs_lane_shows_the_pattern_that_is_really_there():
    lost = {"control.acknowledged": False, "script": [{"slot": 8, "action": "drop_command"}]}
    moments = moments_of(blocks_of("obo", lost)[0], None, 0)
    changes = [(next(run).start, name) for name, run in itertools.groupby(moments, lambda one: one.marks["IRS"].name)]
    assert changes[:3] == [(0, "off"), (4, "e0"), (12, "e2")]


def test_faults_at_the_same_time_are_all_named():
    script = [{"action": "block_link", "link": "ub"}, {"action": "noise_burst", "slot": 60, "slots": 40}]
    (faults,) = lane(drawn("no_irs", {"script": script}, 160), "fault")
    assert re.findall(r"[a-z][a-z, ]*[a-z]", faults) == ["ub blocked", "ub blocked, noise burst", "ub blocked"]


NEW_KIND = """
from testbed.emulator.records import columns
columns.SLOT_COLUMNS["sync"] = columns._slots("sync", 35)

import rich
from testbed.emulator.records.trace import Record, slot_budget
from testbed.views.timeline.lanes import Block
from testbed.views.timeline.picture import Timeline
from tests.support import point_of

trace, slots = [Record(0, "bs", "sync", 30), Record(30, "bs", "data", 120)], range(150)
blocks = {"new": [Block(0, slots, trace, slot_budget(trace, slots), 1.0)]}
rich.print(Timeline(rich.get_console(), "trial", blocks, point_of("obo").system.timing, slots).draw())
"""


def test_a_new_kind_of_slot_needs_only_its_column():
    done = subprocess.run([sys.executable, "-c", NEW_KIND], cwd=ROOT, capture_output=True, text=True, check=True)
    assert lane(done.stdout, "BS")[0].startswith("30 sync") and done.stdout.count("30 sync") == 2


def test_play_moves_through_the_block():
    console = console_of(80, force_terminal=True, color_system=None, _environ={})
    play(console, timeline_of("spac", {"irs.settle_slots": 1}, console), 0)
    frames = console.file.getvalue().split("trial: slot ")[1:]
    slots = [int(frame.partition(",")[0]) for frame in frames]
    assert slots == sorted(slots) and slots[0] == 0 and slots[-1] > 130 and len(set(slots)) > 20
    assert "UE pilot, IRS e0" in frames[slots.index(6)] and "data" not in frames[slots.index(6)]
    assert "119 data" in frames[-1]


def test_zooming_lists_the_messages_and_play_in_a_pipe_prints_the_picture(cli):
    words = ["timeline", "tour", "--scheme", "serom", "--slots", "18:30"]
    done = cli(*words)
    assert "the command for pattern p3 is lost" in done.out and "attempt 2" in done.out
    assert cli(*words, "--play").out == done.out


def test_svg_is_not_written_under_the_name_of_another_format(cli):
    done = cli("timeline", "paper_small", "--svg", "t.pdf")
    assert done.status == 2 and "end the name in .svg" in done.err and not Path("t.pdf").exists()


def test_the_trace_and_the_svg_are_written(cli):
    labelled = ["--set", "schemes=[{name: co_obo, label: '<a&b>'}]"]
    for _ in range(2):
        assert cli("timeline", "paper_small", *labelled, "--trace", "t.jsonl", "--svg", "t.svg").status == 0
    lines = [json.loads(line) for line in Path("t.jsonl").read_text().splitlines()]
    assert {line["node"] for line in lines} == {"bs", "ue", "irs"}
    pilots = [(line["slot"], line["node"]) for line in lines if line["event"] == "pilot"]
    assert pilots == list(enumerate(["ue"] * 4 + ["ue", "bs"] * 8))
    assert "<a&b>" in "".join(ElementTree.parse("t.svg").getroot().itertext())
    assert 'url("http' not in Path("t.svg").read_text("utf-8")


FROM_THE_FIRST_LETTER = ["--set", "frame.tdd.start_slot=0", "--set", "precoder=equal"]


def test_an_episode_shows_its_blocks_windows_and_references(cli, monkeypatch):
    monkeypatch.setenv("LINES", "24")
    text = cli("timeline", "tour_cell", *FROM_THE_FIRST_LETTER, "--scheme", "serom", "--episode", 2).out
    assert re.findall(r"┌ (block[^─]*) ─", text) == ["block 16", "block 17", "blocks 18 to 23: all alike"]
    assert re.search(r"┃downlink.*g.uplink", lane(text, "TDD")[-1]) and lane(text, "BS")[-1].startswith("┃R───31 data")
    assert len(text.splitlines()) < 24 and "…" not in text


def test_the_trace_of_several_blocks_is_that_of_each_in_turn(cli):
    for name, blocks in (("run", "9:11"), ("first", "9"), ("second", "10")):
        assert cli("timeline", "tour_cell", "--scheme", "serom", "--block", blocks, "--trace", name).status == 0
    assert Path("run").read_text() == Path("first").read_text() + Path("second").read_text()


def test_slots_count_on_through_the_blocks_that_are_drawn(cli):
    text = cli(
        "timeline", "tour_cell", *FROM_THE_FIRST_LETTER, "--scheme", "serom", "--block", "1:", "--slots", "66:76"
    ).out
    assert "blocks 1 to 7" in text and re.search(r"70-73 +2499.0 +BS > UE +references", text)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--block", "6:9"], "that of block 6 is 0:8"),
        (["--block", "3:3"], "A below B"),
        (["--block", "two"], "a whole number"),
        (["--block", "1", "--episode", "1"], "not both"),
        (["--slots", "560:"], "8 blocks' 0:560"),
    ],
)
def test_blocks_that_cannot_be_drawn_are_refused(cli, words, message):
    done = cli("timeline", "tour_cell", *words)
    assert done.status == 2 and message in done.err
