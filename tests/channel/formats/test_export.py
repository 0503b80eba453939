"""Exported files read back as they were written, and never replace another."""

import numpy as np
import pytest
import scipy.io

import testbed
from testbed.base.errors import InputError
from testbed.channel.formats import export
from testbed.channel.formats.export import export_channel
from testbed.channel.models.matrix_file import MatrixFile


def point_of(**keys):
    return testbed.load({"schemes": ["serom"]} | keys).points[0]


@pytest.fixture
def model():
    return point_of().channel


@pytest.mark.parametrize("file_format", ["npz", "mat", "mat73"])
@pytest.mark.parametrize("layout", ["native", "simris"])
@pytest.mark.parametrize(
    ("blocks", "n", "m", "elements"),
    [(3, 4, 2, 5), (1, 4, 2, 5), (3, 1, 2, 5), (4, 4, 1, 4), (1, 3, 1, 2), (3, 1, 1, 1), (1, 1, 1, 1), (2, 2, 2, 2)],
)
@pytest.mark.slow
def test_an_exported_channel_gives_the_same_rates(tmp_path, file_format, layout, blocks, n, m, elements):
    if file_format == "mat73":
        pytest.importorskip("h5py")
    nodes = {"bs": {"array": (1, n)}, "ue": {"array": (1, m)}, "irs": {"array": (1, elements)}}
    original = point_of(**nodes, channel={"model": "rician", "direct_loss_db": 10})
    path = tmp_path / f"out.{file_format[:3]}"
    export_channel(original.channel, blocks, path, layout, file_format)
    copy = point_of(**nodes, channel=MatrixFile(path=path, layout=layout))
    assert copy.channel.realisations == blocks
    assert list(tmp_path.iterdir()) == [path]
    (serom,) = original.settings.schemes
    for block in range(blocks):
        for name in ("h_ub", "h_ib", "h_ui"):
            assert np.array_equal(*(getattr(point.channel.realise(block), name) for point in (original, copy)))
        assert copy.emulate(serom, block).rate == original.emulate(serom, block).rate > 0


def test_the_simris_layout_as_scipy_reads_it(tmp_path, model):
    shapes = export_channel(model, 3, tmp_path / "out.mat", "simris")
    assert shapes == {"D": (4, 8, 3), "H": (8, 8, 3), "G": (4, 8, 3)}
    np.testing.assert_array_equal(scipy.io.loadmat(tmp_path / "out.mat")["G"][..., 2], model.realise(2).h_ui.conj().T)


def test_v73_has_the_marks_that_matlab_looks_for(tmp_path, model):
    h5py = pytest.importorskip("h5py")
    export_channel(model, 3, path := tmp_path / "out.mat", file_format="mat73")
    assert path.read_bytes().startswith(b"MATLAB 7.3 MAT-file")
    assert scipy.io.matlab.matfile_version(str(path)) == (2, 0)
    with h5py.File(path) as file:
        assert file.userblock_size == 512
        assert (file["h_ub"].shape, file["h_ub"].dtype.names) == ((4, 8, 3), ("real", "imag"))
        assert file["h_ub"].attrs["MATLAB_class"] == b"double"
        assert file["h_ub"][1, 5, 2]["imag"] == model.realise(2).h_ub[5, 1].imag


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_appears_meanwhile_is_kept(tmp_path, model, monkeypatch, hard_links):
    def no_links(*_):
        raise PermissionError

    if not hard_links:
        monkeypatch.setattr("os.link", no_links)
    export_channel(model, 1, tmp_path / "first.npz")
    path, write = tmp_path / "out.npz", export._write
    monkeypatch.setattr(export, "_write", lambda *arguments: (write(*arguments), path.write_text("theirs")))
    for _ in range(2):
        with pytest.raises(InputError, match="already exists"):
            export_channel(model, 1, path)
    assert path.read_text() == "theirs"
    assert sorted(p.name for p in tmp_path.iterdir()) == ["first.npz", "out.npz"]


def test_an_interrupted_export_leaves_nothing(tmp_path, model, monkeypatch):
    def interrupted(path, *_):
        path.write_text("half")
        raise KeyboardInterrupt

    monkeypatch.setattr(export, "_write", interrupted)
    with pytest.raises(KeyboardInterrupt):
        export_channel(model, 1, tmp_path / "out.npz")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "blocks", "file_format", "expected"),
    [
        ("out.csv", 1, None, "end the name with .npz or .mat"),
        ("out.npz", 1, "mat", "end it with .mat"),
        ("out.npz", 10**9, None, "set blocks to 1048576 or less"),
        ("file/out.npz", 1, None, "cannot be written"),
    ],
)
def test_a_wrong_request_is_refused(tmp_path, model, name, blocks, file_format, expected):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=expected):
        export_channel(model, blocks, tmp_path / name, file_format=file_format)
