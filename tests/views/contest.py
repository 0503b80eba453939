"""Made-up results with known winners."""

import numpy as np

import testbed
from testbed.campaign.plan import RunPlan
from testbed.campaign.store.database import Store
from testbed.emulator.records.columns import COLUMNS
from testbed.schemes.baselines import AllZero

BASE = np.array([10.0, 20, 30, 40])
CLEAR, DOUBTFUL = BASE + np.array([1.0, 1.1, 0.9, 1.0]), BASE + np.array([4.0, -2, 3, -1])
RATES = {
    "calm": {"mine": BASE / 2, "spac": BASE, "serom": CLEAR, "perfect": 2 * BASE},
    "close": {"mine": DOUBTFUL, "spac": BASE - 9, "serom": BASE, "perfect": 2 * BASE},
    "dead": {"mine": 0 * BASE, "spac": 0 * BASE, "serom": 0 * BASE, "perfect": 2 * BASE},
}


class Mine(AllZero):
    name = "mine"
    display_name = "My scheme"


def contest(perfect=True):
    """SEROM wins `calm`, the plugin ties with it in `close`, and none of them earns anything in `dead`."""
    labels = list(RATES["calm"])[: 3 + perfect]
    cases = {case: {"bs.power_dbm": power} for power, case in enumerate(RATES)}
    keys = {"blocks": 4, "schemes": labels, "cases": cases, "plot": {"metrics": ["share"]}}
    store = Store()
    store.begin(RunPlan.of(testbed.load(keys, plugins=[Mine])))
    for point, rates in enumerate(RATES.values()):
        for scheme, label in enumerate(labels):
            row = dict.fromkeys(COLUMNS, 1) | {"point": point, "scheme": scheme}
            store.add([row | {"block": k, "effective_rate": rate} for k, rate in enumerate(rates[label])], [])
    return testbed.Results(store, None)
