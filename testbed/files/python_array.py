"""A link's matrices that come from Python and not from a file."""

import hashlib
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic_core import core_schema

_LABEL = "an array from Python"


class PythonArray(str):
    """A frozen copy of an array, which as text is its shape and SHA-256.

    So settings that hold one are plain data, in which the array counts by its content. Only the text is saved or
    pickled; workers get the realisations that they need from the channel source.

    >>> PythonArray.of(np.ones((2, 3)))[:44]
    'an array from Python, shape 2x3, SHA-256 961'
    """

    values: NDArray[Any]

    @classmethod
    def of(cls, given: Any) -> Self:
        """A ValueError says why this is not an array of numbers."""
        if isinstance(given, cls):
            return given
        if isinstance(given, str) and given.startswith(_LABEL):
            raise ValueError(
                "this was an array passed from Python, of which only the shape and the SHA-256 were saved: pass the "
                "array again, or save it with numpy.save and name the file under channel.path"
            )
        try:
            values = np.asarray(given)
        except ValueError:
            raise ValueError("the realisations differ in shape: give them all the same") from None
        if values.dtype.kind not in "iufc":
            raise ValueError("this takes a NumPy array of numbers, from Python: name a file under channel.path instead")
        if not values.size or np.ma.is_masked(given):
            raise ValueError("the array is empty or has masked entries: give a number for every entry")
        values = values.astype(complex if values.dtype.kind == "c" else float, order="C")
        values.flags.writeable = False
        shape = "x".join(map(str, values.shape)) or "1"
        held = cls(f"{_LABEL}, shape {shape}, SHA-256 {hashlib.sha256(values.data).hexdigest()}")
        held.values = values
        return held

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(cls.of, json_schema_input_schema=core_schema.str_schema())
