"""Families of components, looked up by name however it was typed."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from pydantic import BaseModel

from testbed.base.errors import InputError
from testbed.base.names import matching, spelling

M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True, eq=False)
class Registry(Generic[M]):
    """The classes that the key `selector` chooses from. Plugins extend a copy, so nothing is global."""

    kind: str
    selector: str
    default: str | None = None
    members: Mapping[str, type[M]] = field(default_factory=dict)
    reserved: tuple[str, ...] = ()
    """Keys that stand beside a member's options in a scenario, and so cannot be options."""

    def find(self, typed: str) -> type[M] | None:
        others = {other: member for member in self for other in getattr(member, "other_names", ())}
        for known in (self.members, others):
            if (name := matching(typed, known, spelling)) is not None:
                return known[name]
        return None

    def extended(self, member: type[M]) -> "Registry[M]":
        name = getattr(member, "name", None)
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
            fix = 'add name = "my_name", with no annotation'
            raise InputError(f'the {self.kind} {member.__name__} needs a name of letters, digits and "_": {fix}')
        if reserved := [key for key in self.reserved if key in member.model_fields]:
            raise InputError(f"the {self.kind} {name} has an option {reserved[0]!r}, which scenarios use: rename it")
        if any(spelling(known) == spelling(name) and other is not member for known, other in self.members.items()):
            fix = f"load it only once, or rename {member.__name__}"
            raise InputError(f"there is already a {self.kind} named {name}: {fix}")
        return replace(self, members={**self.members, name: member})

    @property
    def names(self) -> list[str]:
        return list(self.members)

    def __iter__(self) -> Iterator[type[M]]:
        return iter(self.members.values())
