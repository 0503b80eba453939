"""What the interpreter is told once of one scheme on one radio: above all, the members of `link` that stay the same."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from testbed.phy.radio import Radio
from testbed.schemes.link import Link
from testbed.schemes.matlab.calls import CALLS
from testbed.schemes.matlab.code import Code
from testbed.schemes.matlab.shapes import plain

_SIZES = ("N", "M", "L", "U", "F")
_SETTINGS = (*(field.name for field in fields(Radio)), "band", "most_streams", "compute_speedup")
_CLASS = """classdef testbed_constants < handle
  properties
    {calls}
  end
  properties (Hidden)
    testbed_members
  end
  properties (Dependent)
    {names}
  end
  methods{methods}
  end
end
"""
_METHODS = """
    function value = get.{name}(link)
      value = link.testbed_members.{name};
    end
    function set.{name}(link, value)
      error('testbed:link', 'link.{name} cannot be changed: copy it to a variable, and keep state in link.memory');
    end"""


@dataclass(frozen=True)
class Setup:
    """Equal ones are the same to the interpreter. `is_copy` says that other copies of the scheme take turns with it."""

    code: Code
    options: dict[str, Any]
    sizes: tuple[int, ...]
    settings: tuple[Any, ...]
    is_copy: bool

    @classmethod
    def of(cls, code: Code, options: dict[str, Any], link: Link, joint: bool) -> "Setup":
        sizes = link.bs.size, link.ue.size, link.irs.size, *link.link_axes
        settings = tuple(getattr(link, name) for name in _SETTINGS)
        return cls(code, options, sizes, settings, link.link_count > 1 and not joint)

    def as_struct(self) -> dict[str, Any]:
        members: dict[str, Any] = dict(zip(_SIZES, self.sizes, strict=True))
        members |= dict(zip(_SETTINGS, map(plain, self.settings), strict=True))
        members["options"] = {name: plain(value) for name, value in self.options.items()}
        members["off"] = np.zeros((members["L"], 1))
        flags = {"has_persistent": "persistent" in self.code.lasting_state, "is_copy": self.is_copy}
        return {"name": self.code.name, "members": members, "calls": list(CALLS)} | flags


def constants_class() -> str:
    """The text of the class that gives those members to be read. So a new field of `Radio` needs no MATLAB code."""
    names = [*_SIZES, *_SETTINGS, "options", "off", "quantise"]
    methods = "".join(_METHODS.format(name=name) for name in names)
    # The calls are plain properties, since Octave fails on `[~, down] = link.pilots(...)` through a get method.
    return _CLASS.format(calls="\n    ".join(CALLS), names="\n    ".join(names), methods=methods)
