"""A hint leads to a key that means what was written, or to none."""

import pytest

import testbed
from testbed.scenario.settings import annotations
from testbed.scenario.settings.document import Document


def hint(key, **keys):
    with pytest.raises(testbed.InputError) as refusal:
        testbed.load({"schemes": ["static", "omp"]} | keys, {key: 2})
    return refusal.value.problems[0].message


INVENTED = {
    "": "pattern slots minimum phase_deg bits duration episodes power user",
    "bs": "count gain_db phase_bits oscillator speed_mps pattern amplitude offset_hz",
    "ue": "gain_db mode offset_deg phase_error_deg",
    "irs": "count pattern power_dbm noise_dbm gain_db speed_mps model name snr_db phases blockage_probability area",
    "feedback": "latency_slots bits_per_slot loss_probability period_slots band modulation precision baud",
    "control": "mode snr_db power_dbm pattern data carrier_ghz noise_figure_db",
    "frame": "data_slots control_slots training_slots period_slots count",
    "channel": "loss_probability indirect_loss_db reflection_loss_db direct_gain_db spacing band",
    "channel.ib": "los_paths speed_mps model power_dbm",
    "modulation": "min_bits phase_bits mode",
    "ue.oscillator": "offset_ppm phase_deg carrier_ghz",
    "schemes.static": "pattern array count mode seed phase_deg",
    "schemes.omp": "training_slots min_atoms",
}


@pytest.mark.parametrize("section", INVENTED)
def test_a_key_for_what_does_not_exist_is_sent_nowhere(section):
    for name in INVENTED[section].split():
        said = hint(f"{section}.{name}".lstrip("."))
        assert "remove it;" in said and "move it to" not in said, name


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ("coherence_slots", "move it to frame.coherence_slots"),
        ("count", "if it is the count of ue, check its indentation, and move it to ue.count"),
        ("ue.speed_mps", "move it to channel.speed_mps"),
        ("ue.offset_hz", "move it to ue.oscillator.offset_hz"),
        ("frame.pattern", "move it to frame.tdd.pattern"),
        ("control.settle_slots", "move it to irs.settle_slots"),
        ("irs.calibration.phase_bits", "move it to irs.phase_bits"),
        ("bs.irs", "move it to irs"),
        ("irs.sweep", "move it to sweep"),
        ("schemes.omp.precoder", "the same for all schemes"),
        ("schemes.omp.sweeps", "write design: {sweeps: ...}"),
        ("irs.elements", "did you mean array?"),
        ("frame.slots", "did you mean coherence_slots?"),
        ("frame.coherance_ms", "did you mean coherence_slots? Convert"),
        ("frame.CoherenceSlots", "did you mean coherence_slots?"),
        ("channel.name", "did you mean model?"),
        ("design.sweep", "did you mean sweeps?"),
        ("ofdm.spacing", "did you mean spacing_khz?"),
        ("schemes.omp.atoms", "did you mean max_atoms?"),
    ],
)
def test_a_key_that_exists_is_found(key, said):
    assert said in hint(key)


def test_every_key_is_found_with_two_letters_swapped():
    for key in annotations.nested_keys(Document):
        section, dot, name = key.rpartition(".")
        if len(name) > 3 and name[2] != name[3] and name != "case":
            assert f"did you mean {name}?" in hint(section + dot + name[:2] + name[3] + name[2] + name[4:]), key
