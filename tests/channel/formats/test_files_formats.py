"""The three containers: what each may hold, and how each may be damaged."""

import io
import struct
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from testbed.base.errors import InputError
from testbed.channel.formats.export import export_channel
from testbed.channel.formats.matrices.stacks import Stacks
from testbed.channel.models.matrix_file import MatrixFile
from testbed.channel.source import ChannelSource
from testbed.files.mat5 import open_mat5
from testbed.files.mat73 import open_mat73
from testbed.files.variables import find
from testbed.phy.arrays import Arrays, PlanarArray
from tests.support import stored_channel

RNG = np.random.default_rng(3)
SHAPES = {"h_ub": (5, 3, 2), "h_ib": (5, 3, 4), "h_ui": (5, 4, 2)}
LINKS = {name: RNG.normal(size=(*shape, 2)) @ [1, 1j] for name, shape in SHAPES.items()}
FIELDS = {"ub": "run.h_ub", "ib": "run.irs.h_ib", "ui": "run.irs.h_ui"}


def build(path, **keys):
    return ChannelSource.open(
        MatrixFile(path=path, **keys), Arrays(PlanarArray(1, 3), PlanarArray(1, 2), PlanarArray(2, 2)), 0
    )


def refusal(path, **keys):
    with pytest.raises(InputError) as caught:
        build(path, **keys)
    assert all(p.key.startswith("channel.") and path.name in p.message for p in caught.value.problems)
    return str(caught.value)


def refusal_in_little_memory(path):
    tracemalloc.start()
    try:
        message = refusal(path)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()
    return message


def assert_intact(model):
    for name, stack in LINKS.items():
        np.testing.assert_array_equal(getattr(model.dataset, name), stack)


@pytest.fixture
def h5py():
    return pytest.importorskip("h5py")


@pytest.fixture
def mat73(tmp_path, h5py):
    path = tmp_path / "v73.mat"
    export_channel(stored_channel(Stacks(**LINKS)), 5, path, file_format="mat73")
    return path


def test_pickled_objects_are_never_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "loaded",)

    np.savez(tmp_path / "a.npz", **LINKS | {"h_ib": np.array([Marker()])})
    assert "h_ib in" in (message := refusal(tmp_path / "a.npz")) and "pickled Python objects" in message
    assert not (tmp_path / "loaded").exists()
    np.savez_compressed(tmp_path / "b.npz", **LINKS, notes=np.array([Marker()]))
    assert_intact(build(tmp_path / "b.npz"))


def test_an_npz_header_that_lies_allocates_nothing(tmp_path):
    np.savez(tmp_path / "a.npz", h_ib=LINKS["h_ib"][0], h_ui=LINKS["h_ui"][0])
    with zipfile.ZipFile(tmp_path / "a.npz", "a") as archive, archive.open("h_ub.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<c16", "fortran_order": False, "shape": (10**7, 3, 2)})
    assert "its header gives the shape (10000000, 3, 2), but 0 bytes" in refusal_in_little_memory(tmp_path / "a.npz")


def test_a_compressed_giant_is_refused_from_its_header(tmp_path, monkeypatch):
    monkeypatch.setattr("testbed.channel.formats.matrices.stacks.MAX_ENTRIES", 10**6)
    giant = {"h_ub": np.zeros((200_000, 3, 2)), "h_ib": np.ones((3, 4)), "h_ui": np.ones((4, 2))}
    np.savez_compressed(tmp_path / "a.npz", **giant)
    scipy.io.savemat(tmp_path / "a.mat", giant, do_compression=True)
    for name in ("a.npz", "a.mat"):
        assert "hold 1,200,020 entries" in refusal_in_little_memory(tmp_path / name)


def test_a_mat_tag_that_lies_allocates_nothing(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", LINKS)
    path.write_bytes(path.read_bytes().replace(struct.pack("=II", 9, 240), struct.pack("=II", 9, 2**31), 1))
    assert "but 2,147,483,648 bytes follow" in refusal_in_little_memory(path)


@pytest.mark.parametrize("compressed", [False, True])
def test_struct_fields_of_a_classic_mat(tmp_path, compressed):
    irs = {"h_ib": LINKS["h_ib"], "unset": [], "h_ui": LINKS["h_ui"]}
    run = {"note": "text", "cells": np.array([1, "a"], object), "irs": irs, "h_ub": LINKS["h_ub"]}
    scipy.io.savemat(path := tmp_path / "a.mat", {"x": 1, "run": run}, do_compression=compressed)
    assert_intact(build(path, variables=FIELDS))
    assert "is a struct that holds h_ib, unset, h_ui" in refusal(path, variables=FIELDS | {"ib": "run.irs"})
    assert "is missing; run holds note, cells, irs, h_ub" in refusal(path, variables=FIELDS | {"ub": "run.d"})
    assert "x is an array and has no fields" in refusal(path, variables=FIELDS | {"ub": "x.d"})


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (scipy.sparse.csc_matrix(np.ones((3, 2))), "sparse matrix: save full(x)"),
        (np.array([np.ones((3, 2)), "a", 1, 2, 3], object), "cell array"),
        (np.zeros(2, [("h", float)]), "struct array"),
    ],
)
def test_other_matlab_types_are_refused_by_name(tmp_path, value, expected):
    scipy.io.savemat(tmp_path / "a.mat", LINKS | {"h_ub": value})
    assert "h_ub in" in (message := refusal(tmp_path / "a.mat")) and expected in message


@pytest.mark.parametrize("version", ["6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
def test_files_that_matlab_itself_wrote(version):
    """SciPy ships some for its own tests: big-endian, compressed, and with doubles stored as bytes."""
    folder = Path(scipy.io.__file__).parent / "matlab/tests/data"
    if not folder.is_dir():
        pytest.skip("this SciPy was installed without its test data")
    with open_mat5(folder / f"test3dmatrix_{version}.mat") as index:
        np.testing.assert_array_equal(find(index, "test3dmatrix").read(), np.arange(1, 25).reshape(4, 3, 2).T)
    with open_mat5(folder / f"teststruct_{version}.mat") as index:
        values = find(index, "teststruct.complexfield").read()
        np.testing.assert_allclose(values, np.array([[2**0.5, np.e, np.pi]]) * (1 + 1j))


def test_a_v73_file_that_matlab_itself_wrote(h5py):
    path = Path(scipy.io.__file__).parent / "matlab/tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("this SciPy was installed without its test data")
    with open_mat73(path) as index:
        np.testing.assert_allclose(find(index, "testdouble").read(), [np.arange(9) * np.pi / 4])


@pytest.mark.parametrize("parts", [("real", "imag"), ("r", "i"), ("imag", "real")])
def test_v73_struct_fields_with_either_spelling_of_complex(tmp_path, h5py, parts):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for field, stack in zip(FIELDS.values(), LINKS.values(), strict=True):
            stored = np.empty(stack.T.shape, [(part, float) for part in parts])
            for part in parts:
                stored[part] = stack.T.real if part.startswith("r") else stack.T.imag
            file.create_dataset(field.replace(".", "/"), data=stored, compression="gzip")
    assert_intact(build(tmp_path / "a.mat", variables=FIELDS))


@pytest.mark.parametrize("kind", ["link", "soft link", "virtual", "raw"])
def test_v73_data_kept_elsewhere_is_not_followed(tmp_path, h5py, mat73, kind):
    other = tmp_path / "other.mat"
    other.write_bytes(mat73.read_bytes())
    with h5py.File(mat73, "r+") as file:
        shape, dtype = file["h_ub"].shape, file["h_ub"].dtype
        del file["h_ub"]
        if kind == "virtual":
            layout = h5py.VirtualLayout(shape, dtype)
            layout[:] = h5py.VirtualSource(other, "h_ub", shape)
            file.create_virtual_dataset("h_ub", layout)
        elif kind == "raw":
            file.create_dataset("h_ub", shape, dtype, external=[(str(other), 0, 480)])
        else:
            file["away"] = h5py.ExternalLink(other, "h_ub")
            file["h_ub"] = h5py.SoftLink("/away") if kind == "soft link" else h5py.ExternalLink(other, "h_ub")
    assert "data kept elsewhere" in refusal(mat73)


@pytest.mark.parametrize(
    ("attribute", "value", "expected"),
    [
        ("MATLAB_class", b"cell", "cell array"),
        ("MATLAB_class", b"char", "is text"),
        ("MATLAB_class", b"table", "of type 'table'"),
        ("MATLAB_sparse", 3, "sparse"),
        ("MATLAB_empty", 1, "is empty"),
    ],
)
def test_other_v73_types_are_refused_by_name(h5py, mat73, attribute, value, expected):
    with h5py.File(mat73, "r+") as file:
        file["h_ui"].attrs[attribute] = value
    assert "h_ui in" in (message := refusal(mat73)) and expected in message


@pytest.mark.parametrize(("count", "expected"), [(10**12, "over the limit"), (10**6, "a shape but no data")])
def test_a_v73_shape_without_data_allocates_nothing(h5py, tmp_path, count, expected):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        for name, shape in SHAPES.items():
            file.create_dataset(name, (*shape[:0:-1], count), float, chunks=True)
    assert expected in refusal_in_little_memory(tmp_path / "a.mat")


def test_without_h5py_the_install_command_is_given(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert "pip install h5py" in refusal(tmp_path / "a.mat")
    with pytest.raises(InputError, match="pip install h5py"):
        export_channel(stored_channel(Stacks(**LINKS)), 5, tmp_path / "b.mat", file_format="mat73")


def test_importing_the_models_loads_neither_h5py_nor_scipy_io():
    code = "import sys, testbed.api, testbed.channel.formats.export; print({'h5py', 'scipy.io'} & {*sys.modules})"
    root = Path(__file__).parents[3]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).strip() == "set()"


@pytest.mark.parametrize("file_format", ["npz", "mat", "mat73"])
def test_a_file_cut_anywhere_is_refused(tmp_path, file_format):
    if file_format == "mat73":
        pytest.importorskip("h5py")
    export_channel(stored_channel(Stacks(**LINKS)), 5, path := tmp_path / "whole", file_format=file_format)
    data = path.read_bytes()
    for length in [*range(7, len(data), 131), len(data) - 1]:
        path.write_bytes(data[:length])
        assert "cut short" in refusal(path)


@pytest.mark.parametrize("file_format", ["npz", "mat"])
def test_a_flipped_bit_in_a_compressed_file_is_refused_or_harmless(tmp_path, file_format):
    whole = io.BytesIO()
    np.savez_compressed(whole, **LINKS) if file_format == "npz" else scipy.io.savemat(whole, LINKS, do_compression=True)
    rng, refused = np.random.default_rng(4), 0
    for _ in range(100):
        data = bytearray(whole.getvalue())
        data[rng.integers(len(data))] ^= 1 << rng.integers(8)
        (tmp_path / "a").write_bytes(data)
        try:
            assert_intact(build(tmp_path / "a"))
        except InputError:
            refused += 1
    assert refused > 75


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"\x93NUMPY\x01\x00", "is a .npy file"),
        (b"\x80\x04\x95", "is a pickle"),
        (b"# Created by Octave 9", "save -v7"),
        (b"\x89HDF\r\n\x1a\n", "order of its axes is unknown"),
        (b"10 1e-8 -60 0 0 0 0", "model: rays"),
    ],
)
def test_other_files_are_named_for_what_they_are(tmp_path, content, expected):
    if content is not None:
        (tmp_path / "a.npz").write_bytes(content)
    assert expected in refusal(tmp_path / "a.npz")
    assert "is not a file" in refusal(tmp_path)
