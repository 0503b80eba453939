"""Sounding periods and phase references in the timeline."""

SCENARIO = """
blocks: 10
episode_blocks: 10
ofdm: {subbands: 12}
modulation: {}
ue: {oscillator: {offset_hz: 350}}
frame: {coherence_slots: 140, tdd: {start_slot: 0}, sounding: {period_slots: 70, slots: 5}}
schemes: [{name: serom, phase_reference_slots: 8, retrain_blocks: 10}]
"""


def test_both_show_in_their_lanes_in_the_key_and_in_the_messages(cli, tmp_path):
    (tmp_path / "cell.yaml").write_text(SCENARIO)
    lines = cli("timeline", "cell.yaml", "--slots", "0:70").out.splitlines()
    tdd, ue = (next(line for line in lines if line.startswith(lane)) for lane in ("TDD ", "UE "))
    ruler = next(line for line in lines if line.startswith("slot "))
    assert tdd.index("sounding") == ue.index("Φ") == ruler.index("▏54")
    assert any("Φ phase reference" in line for line in lines)
    told = [line.split()[0] for line in lines if line.rstrip().endswith(("  phase reference", "may send pilots"))]
    assert told == ["54-58", "54", "55"]
