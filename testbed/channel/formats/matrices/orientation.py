"""Choosing one reading for each link from the shapes and the keys, and saying what that leaves in doubt."""

from collections.abc import Iterator, Sequence
from itertools import product

from testbed.base.errors import InputError, Problem
from testbed.channel.formats.matrices.advice import as_list
from testbed.channel.formats.matrices.axes import DIRECTIONS, ENDS, Reading, Sizes, Variable, node_axes, readings
from testbed.channel.formats.matrices.layouts import CASCADE, LAYOUTS, NODES, End, FileKeys
from testbed.channel.formats.matrices.named_axes import as_one_realisation, named_readings, naming_problems
from testbed.phy.slots.timing import Direction

Choice = tuple[Reading, ...]
"""One reading for each variable."""

MIXED = "{ub: uplink, ib: downlink, ui: uplink} with channel.reverse: conjugate"
"""The directions of hr^H Theta G + hd^H."""


class Headers:
    """The shapes of a channel's variables, beside the sizes and the keys of the scenario."""

    def __init__(self, variables: Sequence[Variable], keys: FileKeys, sizes: Sizes) -> None:
        if naming_problems(variables, sizes, keys):
            # A file with one trial has no axis for them. That holds for all its links, whatever one's shape allows.
            variables = [as_one_realisation(variable, sizes) for variable in variables]
        problems = naming_problems(variables, sizes, keys)
        if problems:
            raise InputError(*problems)
        self.variables = variables
        self.keys = keys
        self.sizes = sizes
        self.readings = self.readings_with(sizes, keys.complex_axis)
        usual = keys.layout != "native" or all(map(self._has_usual_name, variables))
        self.layout = LAYOUTS[keys.layout][1] if usual else None
        """What the layout says of directions and axes. The default one says nothing of other people's names."""

    def readings_with(self, sizes: Sizes, complex_axis: str | None) -> list[list[Reading]]:
        """Each variable's readings under these sizes and this key, which need not be the scenario's."""
        return [
            named_readings(variable) if variable.keys.axes else readings(variable, sizes, complex_axis)
            for variable in self.variables
        ]

    def direction(self, variable: Variable) -> Direction | None:
        """What a key or the layout says of a variable's direction, if either does."""
        return variable.keys.direction or (self.layout.direction if self.layout else None)

    def realisation_axis(self, variable: Variable) -> End | None:
        """The same for the place of its realisations."""
        return variable.keys.realisation_axis or (self.layout.axis if self.layout else None)

    def choose(self) -> Choice | None:
        """The one way to read the links, if those without a key are all alike. None if there is no way."""
        fitting: list[Choice] = []
        for direction, end in product(DIRECTIONS, ENDS):
            options = [self.allowed(k, direction, end) for k in range(len(self.variables))]
            fitting += filter(agree, product(*options))
        fitting = [choice for choice in fitting if all(one.whole for one in choice)] or fitting
        if len(set(map(_meanings, fitting))) > 1:
            raise InputError(*self._ambiguities(fitting))
        return fitting[0] if fitting else None

    def doubts(self, place: int, choice: Choice) -> Iterator[Problem]:
        """A warning if only the other links, and not its own shape or a key, say how to read this one."""
        variable = self.variables[place]
        chosen = choice[place]
        others = [
            other
            for other in self.allowed(place)
            if other.meaning != chosen.meaning
            and not other.far_fetched
            and agree((*choice[:place], other, *choice[place + 1 :]))
        ]
        if self._has_usual_name(variable) and chosen.direction == "uplink":
            others = [other for other in others if other.direction == "uplink"]
        if chosen.far_fetched and not chosen.whole and not variable.keys.direction:
            others += [other for other in self.readings[place] if not other.far_fetched]
        start = f"has the shape {variable.shape}, which"
        one_trial = as_one_realisation(variable, self.sizes)
        if one_trial is not variable and chosen.realisations > 1:
            key = f"channel.axes.{variable.link}"
            yield variable.problem(
                "axes",
                f"{start} has fewer axes than names: if it holds {chosen.realisations} realisations, as it is read, "
                f"set {key}: {as_list(chosen.axes)}; if it holds one, set {key}: {as_list(one_trial.keys.axes)}",
            )
        if any(other.direction != chosen.direction for other in others):
            yield variable.problem(
                "direction",
                f"{start} fits both directions, and is read as {chosen.direction} like the other links: set "
                f"channel.direction to {chosen.direction} if that is so, or else for each link, as in {MIXED} for "
                "code of the form hr^H Theta G + hd^H",
            )
        elif others:
            text = f"fits with the realisations on either axis, and is read as {as_list(chosen.axes)}"
            yield variable.problem("realisation_axis", f"{start} {text}: set channel.realisation_axis")

    def allowed(self, place: int, direction: Direction | None = None, end: End | None = None) -> list[Reading]:
        """A variable's readings that its keys allow. `direction` and `end` stand in for those that it lacks."""
        variable = self.variables[place]
        direction = self.direction(variable) or direction
        end = self.realisation_axis(variable) or end
        allowed = [
            one
            for one in self.readings[place]
            if direction in (None, one.direction) and (end is None or one.realisation_axis in (None, end))
        ]
        if variable.link == CASCADE and self._has_usual_name(variable):
            return [one for one in allowed if _in_usual_order(one)] or allowed
        return allowed

    def open_links(self, best: Choice, choices: list[Choice]) -> list[str]:
        """The links that another of the choices reads in another way."""
        return [
            variable.link
            for place, variable in enumerate(self.variables)
            if any(one[place].meaning != best[place].meaning and not one[place].far_fetched for one in choices)
        ]

    def problem(self, key: str, text: str) -> Problem:
        """A problem of all the variables together."""
        files = {variable.file for variable in self.variables}
        shared = f" in {files.pop()}" if len(files) == 1 and None not in files else ""
        *others, last = (f"{one.name if shared else one} {one.shape}" for one in self.variables)
        listed = f"{', '.join(others)} and {last}" if others else f"the axes of {last}"
        return Problem(f"{listed}{shared} {text}", key=key if key.startswith("channel.") else f"channel.{key}")

    def _has_usual_name(self, variable: Variable) -> bool:
        # Whoever names a cascade has not taken its name from the manual.
        named = variable.link == CASCADE and variable.keys.names
        return variable.name == self.keys.usual_name(variable.link) and not named

    def _ambiguities(self, fitting: list[Choice]) -> Iterator[Problem]:
        pairs = []
        for place, variable in enumerate(self.variables):
            options = [choice[place] for choice in fitting]
            pairs += [(variable, a, b) for a, b in product(options, options) if a.meaning != b.meaning]
        if any(a.direction != b.direction for _, a, b in pairs):
            fix = (
                "set channel.direction to uplink if the gains are from the UE towards the BS, to downlink if they are "
                f"from the BS, or for each link, as in {MIXED} for code of the form hr^H Theta G + hd^H"
            )
            yield self.problem("direction", f"fit both directions: {fix}")
        pairs = [(variable, a, b) for variable, a, b in pairs if a.direction == b.direction]
        if any(a.realisation_axis != b.realisation_axis for _, a, b in pairs):
            fix = "set channel.realisation_axis to first or last"
            yield self.problem("realisation_axis", f"fit with the realisations on either axis: {fix}")
        elif pairs:
            variable, a, b = pairs[0]
            fix = f"set channel.axes.{variable.link} to {as_list(a.axes)}, {as_list(b.axes)} or as they are"
            yield variable.problem("axes", f"has the shape {variable.shape}, which fits in several orders: {fix}")


def agree(choice: Choice) -> bool:
    """Whether the links hold as many realisations each, or one, and another bears out a far-fetched reading."""
    single = any(one.realisation_axis and one.realisations == 1 and not one.far_fetched for one in choice)
    supported = single or all(one.whole or not one.far_fetched for one in choice)
    return supported and len({one.realisations for one in choice} - {1}) <= 1


def _meanings(choice: Choice) -> tuple[tuple[str, ...], ...]:
    return tuple(reading.meaning for reading in choice)


def _in_usual_order(cascade: Reading) -> bool:
    nodes = tuple(name for name in cascade.axes if name in NODES[CASCADE])
    return nodes == node_axes(CASCADE, cascade.direction)
