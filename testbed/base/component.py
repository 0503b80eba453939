"""What schemes, phase designers and channel models have in common."""

import copy
import inspect
from contextlib import suppress
from typing import Any, ClassVar, Literal, NamedTuple, Self

from testbed.base.settings import Settings


class PlotStyle(NamedTuple):
    """A matplotlib colour and marker, and a kind of line. Markers and lines tell curves apart in grey."""

    color: str
    marker: str
    line: Literal["solid", "dashed", "dotted", "dashdot"] = "solid"


class Component(Settings):
    """Something that a scenario picks by `name`. Its fields are its options."""

    name: ClassVar[str]
    display_name: ClassVar[str]
    """The name as a paper would print it; by default `name`."""
    other_names: ClassVar[tuple[str, ...]] = ()
    """What else a scenario may call it."""
    plot_style: ClassVar[PlotStyle | None] = None
    """Its look in every figure; with None it takes a spare one."""

    joint: ClassVar[bool]
    """A scheme or designer that sets it to True handles all links at once, as arrays with the leading axes (U, F)."""

    selector_key: ClassVar[str]
    """The key that names a member of its family in a scenario: `name`, `method` or `model`."""
    ignored_options: ClassVar[tuple[str, ...]] = ()
    """Keys that every member of the family accepts, whether or not it has such an option."""

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """A class with a name of its own does not pass for the one that it derives from."""
        super().__pydantic_init_subclass__(**options)
        if "name" in vars(cls):
            for attribute, own in (("display_name", cls.name), ("other_names", ()), ("plot_style", None)):
                if attribute not in vars(cls):
                    setattr(cls, attribute, own)

    @classmethod
    def is_built_in(cls) -> bool:
        return cls.__module__.startswith("testbed.")

    @classmethod
    def is_joint(cls) -> bool:
        """`joint` has no default, so that a plugin may still have an option of that name."""
        return getattr(cls, "joint", False) is True

    def fresh(self) -> Self:
        """A copy for one episode, so that what a plugin keeps on itself reaches no other. Built-in ones keep nothing.

        What cannot be copied, such as a lock or an open file, is shared.
        """
        if self.is_built_in():
            return self
        duplicate = copy.copy(self)
        for held in (vars(duplicate), duplicate.__pydantic_private__ or {}):
            for name, value in held.items():
                with suppress(Exception):
                    held[name] = copy.deepcopy(value, {id(self): duplicate})
        return duplicate

    @classmethod
    def summary(cls) -> str:
        """The first line of the class's own docstring."""
        return inspect.cleandoc(cls.__doc__ or "").partition("\n")[0]
