"""The manual's DeepMIMO recipe, on a stand-in with that package's habits."""

import re
from pathlib import Path

import numpy as np
import pytest

import testbed
from tests.support import ROOT

CARRIER_HZ = 3.5e9
SUBCARRIERS, SPACING_HZ = 512, 60e3
SINGLE = {"bs.array": 1, "ue.array": 1, "irs.array": 1, "ofdm": {"subcarriers": 512, "spacing_khz": 60, "subbands": 16}}


class Pair(dict):
    """Paths between single antennas. The last of each user's is padding."""

    def __init__(self, rng, users, lost_carrier_hz):
        shape = (users, 4)
        super().__init__({name: rng.uniform(60, 120, shape) for name in ("aoa_az", "aoa_el", "aod_az", "aod_el")})
        self["power"] = rng.uniform(-80, -70, shape)
        self["delay"] = rng.uniform(50e-9, 200e-9, shape)
        self.whole_phase = rng.uniform(-180, 180, shape)
        self["phase"] = self.whole_phase + 360 * lost_carrier_hz * self["delay"]
        for column in self.values():
            column[:, -1] = np.nan

    def response(self, phase, offsets_hz):
        gains = 10 ** (self["power"] / 20) * np.exp(1j * np.radians(phase))
        return np.nansum(gains[..., None] * np.exp(-2j * np.pi * self["delay"][..., None] * offsets_hz), axis=1)

    def compute_channels(self, params):
        count = params["ofdm"]["subcarriers"]
        return self.response(self["phase"], SPACING_HZ * np.arange(count))[:, None, None] / np.sqrt(count)


@pytest.mark.parametrize("lost_carrier_hz", [CARRIER_HZ, 0])
@pytest.mark.parametrize("form", ["paths", "matrices"])
def test_the_recipe_gives_the_true_response(tmp_path, monkeypatch, form, lost_carrier_hz):
    monkeypatch.chdir(tmp_path)
    manual = (ROOT / "docs" / "recipes.md").read_text("utf-8")
    files = dict(re.findall(r"# (deepmimo_\w+\.\w+)\n(.*?)```", manual, re.DOTALL))
    Path("a.yaml").write_text(files[f"deepmimo_{form}.yaml"])
    recipe = {}
    exec(files["deepmimo_files.py"], recipe)
    rng = np.random.default_rng(7)
    pairs = {link: Pair(rng, 1 if link == "ib" else 3, lost_carrier_hz) for link in ("ub", "ib", "ui")}
    for link, pair in pairs.items():
        users = [0] if link == "ib" else [0, 2]
        recipe["save_matrices"](f"{link}.npy", pair, users, lost_carrier_hz, {"ofdm": {"subcarriers": SUBCARRIERS}})
        recipe["save_paths"](f"{link}.csv", pair, users, lost_carrier_hz)
    source = testbed.load("a.yaml", SINGLE).points[0].channel
    # DeepMIMO's own band starts at the carrier.
    offsets_hz = source.band.offsets_hz + (SUBCARRIERS * SPACING_HZ / 2 if form == "matrices" else 0)
    for link, pair in pairs.items():
        downlink = getattr(source.realise(1), f"h_{link}")[:, 0, 0].conj()
        np.testing.assert_allclose(downlink, pair.response(pair.whole_phase, offsets_hz)[-1], rtol=1e-6)
