"""Mean rates against those of a separate implementation of the same model."""

import numpy as np
import pytest

import testbed
from tests.support import EQUAL, LARGE, ONE_RAW_PERIOD, reference


@pytest.mark.parametrize("power", [30, 50])
@pytest.mark.parametrize(("name", "setup", "blocks"), [("small", {}, 300), ("large", LARGE, 25)])
@pytest.mark.slow
def test_mean_rates_lie_within_4_combined_standard_errors(name, setup, blocks, power):
    rows = [row for row in reference(name) if int(row["power_dbm"]) == power]
    scenario = {"blocks": blocks, "bs": {"power_dbm": power}, "schemes": [row["scheme"] for row in rows]}
    schemes = [ONE_RAW_PERIOD if name == "no_irs" else name for name in scenario["schemes"]]
    results = testbed.run(testbed.load(scenario | EQUAL | {"schemes": schemes}, setup))
    assert len(rows) == 7
    for row in rows:
        rates = results.values("rate", row["scheme"])
        error = np.hypot(rates.std(ddof=1) / np.sqrt(blocks), float(row["standard_error"]))
        assert abs(rates.mean() - float(row["mean_rate"])) < 4 * error, row


@pytest.mark.parametrize("subbands", [1, 24])
@pytest.mark.parametrize("profile", ["D", "C"])
@pytest.mark.slow
def test_mean_rates_on_a_band_lie_within_4_combined_standard_errors(profile, subbands):
    rows = [row for row in reference("band") if (row["ui"], int(row["subbands"])) == (profile, subbands)]
    keys = LARGE | {"ue.array": [2, 2], "precoder": "waterfilling", "ofdm": {"subbands": subbands}}
    keys |= {"channel": {"model": "cdl", "ui": {"profile": profile}}}
    blocks = 60 if subbands == 1 else 20
    results = testbed.run(testbed.load({"blocks": blocks, "schemes": [row["scheme"] for row in rows]}, keys))
    assert len(rows) == 4
    for row in rows:
        rates = results.values("rate", row["scheme"])
        error = np.hypot(rates.std(ddof=1) / np.sqrt(blocks), float(row["standard_error"]))
        assert abs(rates.mean() - float(row["rate"])) < 4 * error, row
