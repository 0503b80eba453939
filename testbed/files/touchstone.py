"""Touchstone files, as network analysers and field solvers save them."""

import io
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from testbed.base.errors import InputError, Problem
from testbed.base.extras import from_extra
from testbed.base.text import normalise, read_text

MAX_BYTES = 2**28


class Network(NamedTuple):
    """The S-parameters (F, ports, ports) at rising frequencies (F,)."""

    frequencies_hz: NDArray[Any]
    scattering: NDArray[Any]


def read_touchstone(path: Path) -> Network:
    """An InputError names the file."""
    text = io.StringIO(normalise(read_text(path, MAX_BYTES)))
    text.name = path.name
    # Not skrf.Network, which first tries to unpickle what it is given.
    reader = from_extra("skrf.io.touchstone", "lab", "reading a Touchstone file").Touchstone
    try:
        with warnings.catch_warnings(action="ignore"):
            frequencies, scattering = reader(text).get_sparameter_arrays()
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        fix = "save it again, with decimal points and a name that ends in its ports, as in .s1p"
        raise InputError(Problem(f"this is not a whole Touchstone file ({detail}): {fix}", str(path))) from None
    if not len(frequencies) or not (np.isfinite(frequencies).all() and np.isfinite(scattering).all()):
        raise InputError(Problem("the file has no data, or holds NaN or infinity: save it again", str(path)))
    order = np.argsort(frequencies, kind="stable")
    return Network(frequencies[order], scattering[order])
