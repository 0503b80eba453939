"""A channel whose matrices are read from files, or passed from Python."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, Literal, TypeVar

from pydantic import AfterValidator, Field

from testbed.base.errors import InputError, Problem
from testbed.base.settings import Settings
from testbed.channel.base import Dataset, ImportedModel, Reader
from testbed.channel.formats.files.python_array import PythonArray
from testbed.channel.formats.matrices.layouts import CASCADE, End, FileKeys, LayoutName, LinkKeys
from testbed.channel.formats.matrices.stacks import read_stacks
from testbed.channel.realisation import LINKS
from testbed.phy.arrays import Arrays
from testbed.phy.timing import Direction

Value = TypeVar("Value")
Name = Annotated[str, Field(min_length=1, max_length=500)]
AxisName = Annotated[Name, AfterValidator(lambda name: name.lower().replace("realization", "realisation"))]


class PerLink(Settings, Generic[Value]):
    """A value for each link."""

    ub: Value | None = None
    """For the direct link between the UE and the BS."""
    ib: Value | None = None
    """For the link between the surface and the BS."""
    ui: Value | None = None
    """For the link between the UE and the surface."""
    cascade: Value | None = None
    """For the way through each element, in the place of ib and ui."""


class Files(PerLink[Path]):
    """Each link's file, relative to the scenario."""


class Matrices(PerLink[PythonArray]):
    """Each link's NumPy array, from Python, in the place of a file."""


class Variables(PerLink[Name | tuple[Name, Name]]):
    """Each link's variable, with dots before struct fields, or those of its [real, imaginary] parts."""


class Directions(PerLink[Direction]):
    """Each link's direction."""


class RealisationAxes(PerLink[End]):
    """Where each link's realisations lie."""


class Axes(PerLink[tuple[AxisName, ...]]):
    """The names of each link's axes in order: realisation, bs, ue, irs, complex, or a further one such as user."""


class MatrixFile(ImportedModel):
    """Matrices from .npz, .npy or .mat files, or from Python. Block k uses realisation k, and nothing is rescaled.

    The file holds h_ub (S, N, M), h_ib (S, N, L) and h_ui (S, L, M) of H = h_ub + h_ib diag(x) h_ui, or the downlink
    D + G diag(x) H of SimRIS (Basar and Yildirim), whose matrices are the conjugate transposes of those. A cascade
    (S, N, L, M), with the entries h_ib[n, l] h_ui[l, m], may stand in the place of the last two. The keys describe
    any other form.

    >>> import operator
    >>> from testbed.phy.arrays import PlanarArray
    >>> model = MatrixFile(matrices={"ub": [[1j]], "ib": [[2j]], "ui": [[3j]]}, direction="downlink")
    >>> (channel,) = model.load(Arrays(*[PlanarArray(1, 1)] * 3), operator.call)
    >>> channel.h_ib.imag
    array([[-2.]])
    """

    name = "file"
    display_name = "Matrix file"
    misplaced_keys: ClassVar[dict[str, str]] = dict.fromkeys((*LINKS, CASCADE), "path")

    path: Path | Files | None = None
    """The file, relative to the scenario, or one for each link."""
    layout: LayoutName = "native"
    """Native is uplink h_ub (S,N,M), h_ib (S,N,L), h_ui (S,L,M); simris is downlink D (M,N,S), H (L,N,S), G (M,L,S)."""
    variables: Variables = Variables()
    direction: Direction | Directions | None = None
    """Whose matrices the file holds. Null is the layout's, or with variables of your own, the only one that fits."""
    realisation_axis: End | RealisationAxes | None = None
    """Where the realisations lie. Null is the layout's, or with variables of your own, the only one that fits."""
    complex_axis: Literal["first", "last", "none"] | None = None
    """The axis of length 2 that holds the real and the imaginary part. With none, real numbers are meant as such."""
    axes: Axes = Axes()
    pick: dict[AxisName, Annotated[int, Field(ge=0)]] = Field(default_factory=dict)
    """The index, from 0, to take along each further axis, as in {user: 2}."""
    direct_link: bool = True
    """With false there is no direct link, and none is read."""
    matrices: Matrices | None = None

    def load(self, arrays: Arrays, read: Reader) -> Dataset:
        return read(read_stacks, self._keys(), *arrays)

    def _keys(self) -> FileKeys:
        if (self.path is None) == (self.matrices is None):
            missing = "this key is missing: add it (the file, relative to the scenario, or one for each link)"
            both = "the links are given twice: remove either this or channel.matrices"
            raise InputError(Problem(both if self.path else missing, key="channel.path"))
        sources, key = (self.path, "channel.path") if self.path else (self.matrices, "channel.matrices")
        one_file = isinstance(sources, Path)
        named = {
            link for link in (*LINKS, CASCADE) if _of(self.variables, link) or (not one_file and _of(sources, link))
        }
        if CASCADE in named and named & {"ib", "ui"}:
            where = "channel.variables" if self.variables.cascade else key
            text = "a cascade stands in the place of ib and ui: remove either it or them"
            raise InputError(Problem(text, key=f"{where}.cascade"))
        links = ["ub"] * self.direct_link + ([CASCADE] if CASCADE in named else ["ib", "ui"])
        if absent := [link for link in links if _of(sources, link) is None]:
            other = {"ub": "set channel.direct_link: false if there is none"}
            fixes = ((link, other.get(link, f"give {key}.cascade in the place of ib and ui")) for link in absent)
            raise InputError(*(Problem(f"this key is missing: add it, or {fix}", key=f"{key}.{k}") for k, fix in fixes))

        def keys_of(link: str) -> LinkKeys:
            names = _of(self.variables, link) or ()
            return LinkKeys(
                link,
                _of(sources, link),
                key if one_file else f"{key}.{link}",
                (names,) if isinstance(names, str) else names,
                _of(self.direction, link),
                _of(self.realisation_axis, link),
                _of(self.axes, link) or (),
            )

        shared = (one_file, self.layout, self.complex_axis, tuple(self.pick.items()))
        return FileKeys(tuple(map(keys_of, links)), keys_of(CASCADE), *shared)


def _of(value: Any, link: str) -> Any:
    """One link's share of a key that holds a value for all links, or one for each."""
    return getattr(value, link) if isinstance(value, PerLink) else value
