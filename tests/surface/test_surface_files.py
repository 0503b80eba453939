"""Tables of states and scattering matrices as people save them, and those that cannot be meant."""

import shutil
import sys

import numpy as np
import pytest
from scipy.io import savemat

import testbed
from testbed.phy.arrays import PlanarArray, Spacing
from testbed.phy.surface.coupling import dipole_scattering
from tests.support import point_of

ROWS = [(3.4, 0, -1.5, 170), (3.6, 0, -2.5, -150), (3.4, 1, -3.25, 10), (3.6, 1, -0.75, -30.5)]
AT_CARRIER = [10 ** (-2 / 20) * np.exp(1j * np.radians(190)), 10 ** (-2 / 20) * np.exp(1j * np.radians(-10.25))]
PAIR = [{"phase_deg": 0}, {"phase_deg": 92}]
S = dipole_scattering(PlanarArray(2, 4), Spacing(), 0.9)


def table(header, form, rows=ROWS):
    return "\n".join([header, *(form.format(*row, hz=row[0] * 1e9, one=row[1] + 1) for row in rows)]) + "\n"


CLEAN = table("frequency,state,gain_db,phase_deg", "{hz},{1},{2},{3}")
SAVED = {
    "clean": CLEAN.encode(),
    "Excel's UTF-8": CLEAN.replace("\n", ",,\r\n").encode("utf-8-sig") + b",,,,,\r\n",
    "Excel's Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": table("sep=;\nFrequency (GHz);State;Gain (dB);Phase (°)", "{0};{1};{2};{3}")
    .replace(".", ",")
    .encode("cp1252"),
    "sorted otherwise": table("phase_deg,gain_db,state,frequency_ghz,note", "{3},{2},{1},{0},", ROWS[::-1]).encode(),
    "pandas": table(",frequency,state,gain_db,phase_deg", "7,{hz},{1},{2},{3}").encode(),
    "savetxt": table("# frequency state gain_db phase_deg", "{hz:.18e} {1:.18e} {2:.18e} {3:.18e}").encode(),
    "quoted, from 1": table('"frequency","state","gain_db","phase_deg"', '"{hz}","{one}","{2}","{3}"').encode(),
    "an instrument's": (
        table("!CSV A.01.01\nBEGIN CH1_DATA\nFrequency(Hz),State,Gain(DB),Phase(DEG)", "{hz:+E},{1},{2},{3}") + "END\n"
    ).encode(),
    "typed": table("Unit cell\n\nfrequency [GHz]  state  gain [dB]  phase [deg]", "{0}GHz  {1}  {2}dB  {3}°  # ok")
    .replace("-", "\u2212")
    .encode(),
}


def measured(keys):
    return point_of("ls", keys).system.panel.measured


def refusal(keys, schemes=("ls",)):
    with pytest.raises(testbed.InputError) as caught:
        testbed.load({"schemes": list(schemes)}, keys)
    (problem,) = caught.value.problems
    return f"{problem.key}: {problem.message}"


def touchstone(path, ghz, matrices):
    lines = ["! saved by a test", "# GHz S RI R 50"]
    for frequency, matrix in zip(ghz, matrices, strict=True):
        rows = [" ".join(f"{one.real:.12g} {one.imag:.12g}" for one in row) for row in np.atleast_2d(matrix)]
        lines += [f"{frequency} {rows[0]}", *rows[1:]]
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_alike_however_it_was_saved_and_its_phase_is_unwrapped(form, tmp_path):
    (tmp_path / "cell.csv").write_bytes(SAVED[form])
    assert measured({"irs.states.file": tmp_path / "cell.csv"}) == pytest.approx(AT_CARRIER)


def test_touchstone_files_give_the_same_states(tmp_path):
    values = np.array([10 ** (gain / 20) * np.exp(1j * np.radians(phase)) for _, _, gain, phase in ROWS]).reshape(2, 2)
    files = [touchstone(tmp_path / f"{state}.S1P", (3.4, 3.6), own) for state, own in enumerate(values)]
    assert measured({"irs.states.file": files}) == pytest.approx(AT_CARRIER)


def test_states_may_be_numbered_by_their_bits_and_need_no_frequency(tmp_path):
    (tmp_path / "cell.csv").write_text("state,gain_db,phase_deg\n00,-1,0\n01,-1,90\n11,-1,180\n10,-1,270\n")
    system = point_of("ls", {"irs.states.file": tmp_path / "cell.csv", "ofdm": {}}).system
    assert (system.phase_bits, system.state_numbers) == (2, (0, 1, 3, 2))


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (CLEAN.replace("-3.25", "3.25"), {}, "cell.csv:4: a gain of 3.25 dB is over 0"),
        (CLEAN.replace("-3.25", "n/a"), {}, "cell.csv:4: gain: 'n/a' is not a number"),
        (CLEAN.replace("-3.25", ""), {}, "cell.csv:4: gain: the value is empty"),
        (CLEAN.replace("-3.25", "-3,25"), {}, "cell.csv:4: the row has 5 values"),
        (CLEAN + "3.4e9,1,-1,0", {}, "cell.csv:6: line 4 has this state too"),
        (CLEAN + "3.4e9,2,-1,0", {}, "3 states"),
        (CLEAN.replace(",1,", ",5,"), {}, "the states are 0, 5"),
        (CLEAN.replace("gain_db", "gain"), {}, "no line names the columns"),
        (CLEAN.replace("phase_deg", "phase_rad"), {}, "no line names the columns"),
        (CLEAN.splitlines()[0], {}, "no rows"),
        (table("frequency,state,gain_db,phase_deg", "{0},{1},{2},{3}"), {}, "as in frequency_ghz"),
        (table("f,state,gain_db,phase_deg", "{0},{1},{2},{3}"), {}, "as frequency_ghz"),
        (CLEAN, {"channel.carrier_ghz": 5.8}, "the carrier at 5.8 GHz is outside the file's range of 3.4 to 3.6 GHz"),
        (CLEAN, {"channel.carrier_ghz": 3.59, "ofdm": {}}, "the band at 3.57172 to 3.60828 GHz is outside"),
    ],
)
def test_a_table_that_cannot_be_meant_is_refused_with_its_cause(text, keys, cause, tmp_path):
    (tmp_path / "cell.csv").write_text(text)
    message = refusal({"irs.states": {"file": tmp_path / "cell.csv"}} | keys)
    assert message.startswith("irs.states") and cause in message


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"irs.tile": [2, 3]}, "irs.tile: a tile of 2x3 does not divide the 2x4 surface"),
        ({"irs.tile": [4, 1]}, "irs.tile: a tile of 4x1 does not divide"),
        ({"irs.states": [PAIR[0], {"phase_deg": 9, "gain_db": 0.5}]}, "irs.states.1: a gain of 0.5 dB is over 0"),
        ({"irs.states": PAIR[:1]}, "irs.states: the table has 1 state,"),
        ({"irs.states": []}, "irs.states: the table has 0 states"),
        ({"irs.states": PAIR, "irs.phase_bits": 2}, "irs.phase_bits: the 2 states of irs.states set this"),
        ({"irs.states": PAIR, "irs.amplitude": {}}, "irs.amplitude: irs.states already give"),
        ({"irs.states.file": "nowhere.csv"}, "no such file"),
        ({"irs.coupling.file": "nowhere.npz"}, "does not exist"),
        ({"irs.coupling": {"model": "dipoles", "file": "s.npz"}}, "both a model and a file"),
        ({"irs.coupling": "dipoles", "irs.array": [64, 64]}, "4,096 elements pass the limit of 2,048"),
    ],
)
def test_keys_that_cannot_be_meant_are_refused_with_their_cause(keys, cause):
    assert cause in refusal(keys)


def test_tiles_have_no_separate_links_and_coupling_needs_them():
    assert "is given path_losses, which cannot be had for tiles" in refusal({"irs.tile": [2, 1]}, ["lmmse"])
    cascade = {"model": "file", "matrices": {"ub": np.ones((8, 4)), "cascade": np.ones((8, 6, 4))}}
    assert "coupling cannot be worked out from a cascade" in refusal(
        {"channel": cascade, "irs.coupling": "dipoles", "irs.array": [2, 3]}
    )


def test_a_scattering_matrix_reads_alike_from_each_kind_of_file(tmp_path):
    np.savez(tmp_path / "s.npz", S)
    savemat(tmp_path / "s.mat", {"S": S, "frequency": 3.5e9})
    touchstone(tmp_path / "s.s8p", (3.4, 3.8), (S * 0.99, S * 1.03))
    for coupling in ({"file": "s.npz"}, {"file": "s.mat", "variable": "S"}, {"file": "s.s8p"}):
        keys = {"irs.coupling": coupling | {"file": tmp_path / coupling["file"]}}
        assert point_of("ls", keys).system.panel.scattering == pytest.approx(S)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.full((8, 8), 0.15), "not passive, as its norm is 1.2"),
        (np.eye(4) / 2, "4 ports, and the surface 8 elements"),
        (np.zeros((8, 4)), "the shape (8, 4)"),
        (np.full((8, 8), np.nan), "NaN"),
    ],
)
def test_a_matrix_that_cannot_be_meant_is_refused_with_its_cause(matrix, cause, tmp_path):
    np.save(tmp_path / "s.npy", matrix)
    assert cause in refusal({"irs.coupling.file": tmp_path / "s.npy"})


def test_a_touchstone_file_is_never_unpickled_and_names_its_extra(tmp_path, monkeypatch):
    (tmp_path / "s.s8p").write_bytes(f"cos\nmkdir\n(V{(tmp_path / 'ran').as_posix()}\ntR.".encode())
    assert "not a whole Touchstone file" in refusal({"irs.coupling.file": tmp_path / "s.s8p"})
    assert not (tmp_path / "ran").exists()
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    assert 'pip install ".[lab]"' in refusal({"irs.coupling.file": tmp_path / "s.s8p"})


def test_the_bits_follow_the_states_through_sweeps_overrides_and_saving(tmp_path):
    swept = testbed.load({"schemes": ["ls"], "sweep": {"irs.states": [None, PAIR]}})
    (tmp_path / "saved.yaml").write_text(swept.to_yaml())
    for scenario in (swept, testbed.load(tmp_path / "saved.yaml")):
        assert [point.system.phase_bits for point in scenario.points] == [2, 1]
    assert testbed.load(testbed.load({"schemes": ["ls"]}), {"irs.states": PAIR}).points[0].system.phase_bits == 1


def test_a_run_resumes_with_a_moved_table_and_not_with_a_changed_one(tmp_path):
    def run(file, blocks, out):
        irs = {"states": {"file": tmp_path / file}, "coupling": "dipoles", "tile": [2, 1]}
        return list(testbed.run({"schemes": ["ls"], "blocks": blocks, "irs": irs}, tmp_path / out, resume=True).rows())

    (tmp_path / "cell.csv").write_text(CLEAN)
    shutil.copy(tmp_path / "cell.csv", tmp_path / "moved.csv")
    run("cell.csv", 1, "parts")
    assert run("moved.csv", 3, "parts") == run("cell.csv", 3, "whole")
    (tmp_path / "moved.csv").write_text(CLEAN.replace("-3.25", "-3.5"))
    with pytest.raises(testbed.InputError, match=r"irs\.states\.file"):
        run("moved.csv", 4, "parts")
