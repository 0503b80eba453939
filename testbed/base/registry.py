"""Families of components, looked up by name however it was typed."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from testbed.base.component import Component
from testbed.base.errors import InputError
from testbed.base.names import matching, spelling

M = TypeVar("M", bound=Component)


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
        for built_in in (False, True):
            members = {name: member for name, member in self.members.items() if member.is_built_in() == built_in}
            others = {other: member for member in members.values() for other in member.other_names}
            for known in (members, others):
                name = matching(typed, known)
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
        if holder is member or (holder and member.is_built_in() and not holder.is_built_in()):
            return self
        peers = [other for other in self if other.is_built_in() == member.is_built_in()]
        if any(spelling(other.name) == spelling(name) for other in peers):
            fix = f"load it only once, or rename {member.__name__}"
            raise InputError(f"there is already a {self.kind} named {name}: {fix}")
        return self._with(member)

    def _with(self, member: type[M]) -> "Registry[M]":
        members, notes = dict(self.members), list(self.notes)
        taken = {spelling(name) for name in (member.name, *member.other_names)}
        rivals = [other for other in self if other.is_built_in() and not member.is_built_in()]
        for rival in rivals:
            lost = [name for name in (rival.name, *rival.other_names) if spelling(name) in taken]
            if rival.name in lost:
                del members[rival.name]
                fix = "rename yours to use both"
                notes.append(f"your {self.kind} {member.name} takes the place of the built-in {rival.name}: {fix}")
            elif lost:
                fix = f"write {rival.name} for the built-in one"
                notes.append(f"{lost[0]} means your {self.kind} {member.name}, and no longer {rival.name}: {fix}")
        return replace(self, members=members | {member.name: member}, notes=tuple(notes))

    @property
    def names(self) -> list[str]:
        return list(self.members)

    def __iter__(self) -> Iterator[type[M]]:
        return iter(self.members.values())
