"""The `export` command, and the manual's scenarios of imported channels."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from testbed.channel.delays import delay_span
from testbed.channel.formats.paths.columns import ColumnKeys
from testbed.channel.formats.paths.lists import read_path_list
from testbed.cli.main import main
from testbed.scenario.load import load_scenario

MANUAL = "".join(
    (Path(__file__).parents[3] / "docs" / page).read_text("utf-8") for page in ("channels.md", "recipes.md")
)


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save_from_manual(name):
    Path(name).write_text(re.search(rf"```yaml\n(# {name}\n.*?)```", MANUAL, re.DOTALL)[1], encoding="utf-8")
    return name


def rates(name):
    scenario = load_scenario(name, ["blocks=2"])
    return [scenario.points[0].emulate(one, block).rate for one in scenario.settings.schemes for block in range(2)]


@pytest.mark.parametrize("target", [["out.npz"], ["my runs/out.mat", "--layout", "simris"]])
def test_the_printed_line_reads_the_file_back(capsys, target):
    Path("a.yaml").write_text("schemes: [spac]\n")
    assert main(["export", "a.yaml", *target, "--set", "blocks=3"]) == 0
    Path("b.yaml").write_text("schemes: [spac]\n" + capsys.readouterr().out.splitlines()[-1])
    assert load_scenario("b.yaml").settings.blocks == 3
    assert rates("b.yaml") == rates("a.yaml")
    assert main(["export", "a.yaml", *target]) == 2
    assert "already exists" in capsys.readouterr().err


def test_a_sweep_of_the_channel_needs_one_value(capsys):
    Path("a.yaml").write_text("schemes: [spac]\nblocks: 2\nsweep: {irs.array: [2x2, 2x3], bs.power_dbm: [0, 10]}")
    assert main(["export", "a.yaml", "out.npz"]) == 2
    assert "add --set irs.array=VALUE" in capsys.readouterr().err
    assert main(["export", "a.yaml", "out.npz", "--set", "irs.array=2x3"]) == 0
    with np.load("out.npz") as file:
        assert file["h_ui"].shape == (2, 6, 4)


def test_what_a_file_cannot_hold_is_said(capsys):
    Path("a.yaml").write_text("schemes: [perfect, mmse_dft]\nblocks: 1\nchannel: {speed_mps: 3, direct_loss_db: 5}")
    assert main(["export", "a.yaml", "out.npz"]) == 0
    loss, motion, side = capsys.readouterr().err.splitlines()
    assert "direct_loss_db" in loss and "motion" in motion and side.endswith("differ for mmse_dft")


def test_the_manuals_path_list():
    Path("paths.txt").write_text(re.search(r"```text\n(.*?)```", MANUAL, re.DOTALL)[1])
    paths = read_path_list(Path("paths.txt"), ColumnKeys())
    assert paths.section(1).tolist() == [[12, 6e-8, -60, 355, 22, 175, -22]]


def test_the_manuals_factory(shared):
    shutil.copytree(shared / "data/factory-60ghz", "RIS-ray-tracing/data")
    assert main(["export", save_from_manual("factory.yaml"), "factory.npz", "--set", "channel.direct_loss_db=0"]) == 0
    with np.load("factory.npz") as ours, np.load(shared / "data/factory_matrices.npz") as theirs:
        for name in theirs:
            assert np.linalg.norm(ours[name] - theirs[name]) < 1e-9 * np.linalg.norm(ours[name])


def test_the_manuals_factory_on_a_band(shared):
    shutil.copytree(shared / "data/factory-60ghz", "RIS-ray-tracing/data")
    words = shlex.split(re.search(r"run factory.yaml (--set.*?)```", MANUAL, re.DOTALL)[1])
    scenario = load_scenario(save_from_manual("factory.yaml"), words[1::2])
    point = scenario.points[0]
    assert not scenario.warnings and round(delay_span(point.channel).seconds * 1e9) == 38
    perfect, *trained = (point.emulate(entry, 0).link_rates for entry in point.settings.schemes)
    assert np.ptp(perfect) > 0.05 * perfect.mean()
    assert all(0 < rates.mean() < perfect.mean() for rates in trained)


def test_the_manuals_simris(shared):
    shutil.copyfile(shared / "data/simris_indoor28.mat", "simris.mat")
    assert load_scenario(save_from_manual("simris.yaml")).settings.blocks == 20
    assert min(rates("simris.yaml")) > 0
