"""The scenario's sections that say what to do with the results: what to verify and what to draw."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from testbed.base.settings import Settings
from testbed.emulator.records.columns import QUANTITIES, SUMMARISED


@dataclass(frozen=True)
class ColumnName:
    """Marks text that names one of these columns, or else the label of one of the scenario's metrics."""

    built_in: tuple[str, ...]

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {"anyOf": [{"enum": list(self.built_in)}, {"type": "string"}]}


Summarised = Annotated[str, ColumnName(SUMMARISED)]
Drawable = Annotated[str, ColumnName(tuple(QUANTITIES))]


class Expectation(Settings):
    """A condition on the mean of a column. It must hold at every sweep point that it matches."""

    scheme: str
    """The label of the scheme."""
    metric: Summarised
    """The column, or a metric that is derived from the columns."""
    equals: float | str | None = None
    """A number, or another scheme's label."""
    tolerance: float = Field(1e-9, ge=0)
    """How far from `equals` the mean may lie."""
    between: tuple[float, float] | None = None
    """The lowest and highest mean allowed."""
    above: float | str | None = None
    """A number, or another scheme's label."""
    below: float | str | None = None
    """A number, or another scheme's label."""
    confident: bool = False
    """Whether `above` and `below` must hold for the whole 95% interval of the paired difference."""
    where: dict[str, Any] = Field(default_factory=dict)
    """Swept keys, with the value that each must have."""
    blocks: tuple[Annotated[int, Field(ge=0)], ...] | None = None
    """The blocks to take the mean over; null is all."""


class Figure(Settings):
    """One figure, with an axis and sweep points of its own."""

    metric: Drawable
    """The column, or a metric that is derived from the columns."""
    x: str | None = None
    """A swept key, a column or `block`; null is `plot.x`."""
    where: dict[str, Any] = Field(default_factory=dict)
    """Swept keys, with the value that each must have."""


class Plot(Settings):
    """What `plot` draws by default, and what `run` prints."""

    metrics: tuple[Drawable, ...] = Field(("effective_rate", "rate"), min_length=1)
    """One figure for each."""
    x: str | None = None
    """The swept key on the horizontal axis; null is the one with the most values."""
    figures: tuple[Figure, ...] = ()
    """The figures to draw, in place of one for each metric."""
    case_titles: dict[str, str] = Field(default_factory=dict)
    """What figures and paper tables call each case; by default its name in words."""
