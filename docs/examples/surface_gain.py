# surface_gain.py
import numpy as np

import testbed


class SurfaceGain(testbed.Metric):
    """The power under the chosen pattern, over that of the direct link alone."""

    name = "surface_gain"
    unit = "dB"

    def measure(self, block):
        if block.data_pattern is None:
            return None
        # On a band or with several UEs, the channels have the leading axes (U, F).
        total = block.direct + np.einsum("l,...lnm->...nm", block.data_pattern, block.cascade)
        return 20 * np.log10(np.linalg.norm(total) / np.linalg.norm(block.direct))
