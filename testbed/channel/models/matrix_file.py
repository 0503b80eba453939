"""A channel whose matrices are read from files, or passed from Python."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, Literal, TypeVar

from pydantic import AfterValidator, Field

from testbed.base.errors import InputError, Problem
from testbed.base.settings import Settings
from testbed.channel.base import Dataset, ImportedModel, Reader
from testbed.channel.formats.matrices.advice import without_direct_link
from testbed.channel.formats.matrices.further import USER, FurtherAxes
from testbed.channel.formats.matrices.layouts import CASCADE, End, FileKeys, LayoutName, LinkKeys
from testbed.channel.formats.matrices.stacks import Stacks, read_stacks
from testbed.channel.formats.reverse import Reverse
from testbed.channel.realisation import LINKS
from testbed.files.python_array import PythonArray
from testbed.phy.arrays import Arrays
from testbed.phy.band import Ofdm
from testbed.phy.radio import Radio
from testbed.phy.slots.timing import Direction
from testbed.phy.types import COMPLEX_BYTES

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
    """Each link's variable, as in H, results.H or links{1}, or those of its [real, imaginary] parts."""

    ib_line_of_sight: Name | tuple[Name, Name] | None = None
    """The part of ib that a scheme may be given, stored beside it and in the same way."""


class Directions(PerLink[Direction]):
    """Each link's direction."""


class RealisationAxes(PerLink[End]):
    """Where each link's realisations lie."""


class Axes(PerLink[tuple[AxisName, ...]]):
    """The names of each link's axes in order: realisation, bs, ue, irs, complex, user, subcarrier, or any other."""


class MatrixFile(ImportedModel):
    """Matrices from .npz, .npy or .mat files, or from Python. Block k uses realisation k, and nothing is rescaled.

    The file holds h_ub (S, N, M), h_ib (S, N, L) and h_ui (S, L, M) of H = h_ub + h_ib diag(x) h_ui, or the downlink
    D + G diag(x) H of SimRIS (Basar and Yildirim), whose matrices are the conjugate transposes of those. A cascade
    (S, N, L, M), with the entries h_ib[n, l] h_ui[l, m], may stand in the place of the last two. The keys describe
    any other form. An axis named `user` gives the UEs, and on a band one named `subcarrier` gives the subbands.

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
    reverse: Reverse | None = None
    """For links in mixed directions: a link's reverse is its conjugate transpose (papers) or transpose (tracers)."""
    realisation_axis: End | RealisationAxes | None = None
    """Where the realisations lie. Null is the layout's, or with variables of your own, the only one that fits."""
    complex_axis: Literal["first", "last", "none"] | None = None
    """The axis of length 2 that holds the real and the imaginary part. With none, real numbers are meant as such."""
    axes: Axes = Axes()
    pick: dict[AxisName, Annotated[int, Field(ge=0)]] = Field(default_factory=dict)
    """The index, from 0, to take along each further axis, as in {user: 2}."""
    sum: tuple[AxisName, ...] = ()
    """The further axes whose entries add up to the channel, as in [path]."""
    direct_link: bool = True
    """With false there is no direct link, and none is read."""
    direct_in_cascade: End | None = None
    """Where the direct link is, if the cascade holds it as one more entry along its axis of elements."""
    matrices: Matrices | None = None

    def load(self, arrays: Arrays, read: Reader) -> Dataset:
        return self._stacks(self._keys(None), arrays, read)

    def load_band(self, arrays: Arrays, read: Reader, band: Ofdm) -> Dataset:
        """As `load`, with only the subcarriers that this band needs."""
        return self._stacks(self._keys(band.subbands), arrays, read)

    def load_ues(self, arrays: Arrays, read: Reader, band: Ofdm | None, ue_count: int) -> Dataset:
        """As `load` or `load_band`, with an entry for each UE of each realisation."""
        if USER in (*self.pick, *self.sum):
            key = f"channel.pick.{USER}" if USER in self.pick else "channel.sum"
            fix = f"leave {USER} out here to serve all the file's users, or set ue.count: 1"
            raise InputError(Problem(f"this leaves one user, but ue.count is {ue_count}: {fix}", key=key))
        return self._stacks(self._keys(band.subbands if band else None, ue_count), arrays, read)

    def memory_bytes(self, radio: Radio) -> int:
        """Of a cascade, each UE has an h_ib of its own, and another with calibration errors."""
        further = 2 * (radio.ue_count - 1) * radio.band.subbands * radio.bs.size * radio.irs.size
        return super().memory_bytes(radio) + COMPLEX_BYTES * further

    def _stacks(self, keys: FileKeys, arrays: Arrays, read: Reader) -> Stacks:
        """The line of sight is read in the place of ib, and so meets the same keys and checks."""
        stacks, names = read(read_stacks, keys, *arrays), self.variables.ib_line_of_sight
        if names is None:
            return stacks
        key = "channel.variables.ib_line_of_sight"
        if stacks.cascade_only or self.matrices:
            raise InputError(
                Problem("this is read from the file that holds ib: give such a file, or remove it", key=key)
            )
        parts = (names,) if isinstance(names, str) else names
        links = tuple(replace(link, names=parts) if link.link == "ib" else link for link in keys.links)
        try:
            sighted = read(read_stacks, replace(keys, links=links), *arrays).h_ib
        except InputError as error:
            own = (
                replace(one, key=key, message=one.message.replace("variables.ib", "variables.ib_line_of_sight"))
                for one in error.problems
            )
            raise InputError(*own) from None
        return replace(stacks, line_of_sight=sighted)

    def _keys(self, subbands: int | None, ue_count: int = 1) -> FileKeys:
        if (self.path is None) == (self.matrices is None):
            missing = "this key is missing: add it (the file, relative to the scenario, or one for each link)"
            both = "the links are given twice: remove either this or channel.matrices"
            raise InputError(Problem(both if self.path else missing, key="channel.path"))
        sources, key = (self.path, "channel.path") if self.path else (self.matrices, "channel.matrices")
        one_file = isinstance(sources, Path)
        links = self._links(sources, key)
        for name in self.sum:
            if name in self.pick:
                text = f"the axis {name} is both summed and picked: remove it here or from channel.pick"
                raise InputError(Problem(text, key="channel.sum"))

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
                has_axes_key=_of(self.axes, link) is not None,
            )

        return FileKeys(
            links=tuple(map(keys_of, links)),
            cascade=keys_of(CASCADE),
            one_file=one_file,
            layout=self.layout,
            reverse=self.reverse,
            complex_axis=self.complex_axis,
            further=FurtherAxes(tuple(self.pick.items()), self.sum, subbands, ue_count),
            direct_link=self.direct_link,
            direct_in_cascade=self.direct_in_cascade,
        )

    def _links(self, sources: Path | Files | Matrices | None, key: str) -> list[str]:
        """The links to read. `sources` is the value of `key`, which says where they are."""
        named = {link for link, name in self.variables if name}
        if isinstance(sources, PerLink):
            named |= {link for link, source in sources if source}
        two_links = bool(named & {"ib", "ui"})
        if CASCADE in named and two_links:
            where = "channel.variables" if self.variables.cascade else key
            text = "a cascade stands in the place of ib and ui: remove either it or them"
            raise InputError(Problem(text, key=f"{where}.cascade"))
        if self.direct_in_cascade and two_links:
            text = "this is for a cascade, but ib and ui are given: remove this key, or name a cascade in their place"
            raise InputError(Problem(text, key="channel.direct_in_cascade"))
        if self.direct_in_cascade and not self.direct_link:
            text = "the cascade holds a direct link: remove this key, and weaken the link with channel.direct_loss_db"
            raise InputError(Problem(text, key="channel.direct_link"))
        links = [CASCADE] if CASCADE in named or self.direct_in_cascade else ["ib", "ui"]
        in_cascade_alone = self.direct_in_cascade and "ub" not in named
        if self.direct_link and not in_cascade_alone:
            links.insert(0, "ub")
        problems = []
        for link in links:
            if _of(sources, link) is None:
                fix = f"give {key}.cascade in the place of ib and ui"
                if link == "ub":
                    fix = without_direct_link(CASCADE in links)
                problems.append(Problem(f"this key is missing: add it, or {fix}", key=f"{key}.{link}"))
        if problems:
            raise InputError(*problems)
        return links


def _of(value: Any, link: str) -> Any:
    """One link's share of a key that holds a value for all links, or one for each."""
    return getattr(value, link) if isinstance(value, PerLink) else value
