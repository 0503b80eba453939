"""Families of components, looked up by name however it was typed."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from pydantic import BaseModel

from testbed.base.component import Component
from testbed.base.errors import InputError
from testbed.base.names import matching, spelling

M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True, eq=False)
class Registry(Generic[M]):
    """The classes that the key `selector` chooses from. Plugins extend a copy, so nothing is global.

    A name that is both a user's and built in means the user's, so a new built-in component breaks no plugin.
    """

    kind: str
    selector: str
    default: str | None = None
    members: Mapping[str, type[M]] = field(default_factory=dict)
    reserved: tuple[str, ...] = ()
    """Keys that stand beside a member's options in a scenario, and so cannot be options."""
    notes: tuple[str, ...] = ()
    """A sentence for each built-in component that has lost a name to a user's."""

    def find(self, typed: str) -> type[M] | None:
        """The member with this name, or with this among its other names."""
        for own in (True, False):
            members = {name: member for name, member in self.members.items() if _is_users(member) == own}
            others = {other: member for member in members.values() for other in _other_names(member)}
            for known in (members, others):
                name = matching(typed, known, spelling)
                if name is not None:
                    return known[name]
        return None

    def extended(self, member: type[M]) -> "Registry[M]":
        """A copy with one more member, and without a built-in one whose name that takes."""
        name = getattr(member, "name", None)
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
            fix = 'add name = "my_name", with no annotation'
            raise InputError(f'the {self.kind} {member.__name__} needs a name of letters, digits and "_": {fix}')
        if reserved := [key for key in self.reserved if key in member.model_fields]:
            raise InputError(f"the {self.kind} {name} has an option {reserved[0]!r}, which scenarios use: rename it")
        holder = self.find(name)
        if holder is member or (holder and _is_users(holder) and not _is_users(member)):
            return self
        peers = [known for known, other in self.members.items() if _is_users(other) == _is_users(member)]
        if any(spelling(known) == spelling(name) for known in peers):
            fix = f"load it only once, or rename {member.__name__}"
            raise InputError(f"there is already a {self.kind} named {name}: {fix}")
        members, notes = dict(self.members), list(self.notes)
        taken = {spelling(one) for one in (name, *_other_names(member))} if _is_users(member) else set()
        for known, rival in self.members.items():
            lost = [one for one in (known, *_other_names(rival)) if spelling(one) in taken and not _is_users(rival)]
            if known in lost:
                del members[known]
                fix = "rename yours to use both"
                notes.append(f"your {self.kind} {name} takes the place of the built-in {known}: {fix}")
            elif lost:
                notes.append(f"{lost[0]} means your {self.kind} {name}: write {known} for the built-in one")
        return replace(self, members=members | {name: member}, notes=tuple(notes))

    @property
    def names(self) -> list[str]:
        return list(self.members)

    def __iter__(self) -> Iterator[type[M]]:
        return iter(self.members.values())


def _is_users(member: type[BaseModel]) -> bool:
    return issubclass(member, Component) and not member.is_built_in()


def _other_names(member: type[BaseModel]) -> tuple[str, ...]:
    return getattr(member, "other_names", ())
