"""Formats that channels are published in and that are not read, each with the way to convert it."""

import zipfile
from pathlib import Path

_TORCH = (
    "is a PyTorch file, which is never loaded: open it with data = torch.load(FILE), and save each link with "
    "numpy.save(NAME, data[KEY].detach().cpu().resolve_conj().numpy())"
)
_INSITE = (
    "is Wireless InSite's output, which is not read: from the .paths.p2m file write a CSV with a row for each path, "
    "under the header user, power_dbm, phase_deg, delay, arrival_zenith, arrival_azimuth, departure_zenith, "
    "departure_azimuth (its theta is a zenith angle and its phi an azimuth), and use `model: rays`, with "
    "sent_dbm at the transmitter's power"
)
_PICKLE = "is a pickle, which is never loaded: save the arrays with numpy.savez"
_TABLE = "which is not read: save a path list as CSV, or matrices with numpy.savez"
_BY_SUFFIX = {
    ".p2m": _INSITE,
    ".pt": _TORCH,
    ".pth": _TORCH,
    ".safetensors": "is a safetensors file: save it with numpy.savez(NAME, **safetensors.numpy.load_file(FILE))",
    ".tfrecord": f"is a TensorFlow record file, {_TABLE}",
    ".tfrecords": f"is a TensorFlow record file, {_TABLE}",
}
_BY_START = {
    b"\x80\x02\x8a\nl\xfc\x9cF": _TORCH,
    b"\x80\x02": _PICKLE,
    b"\x80\x03": _PICKLE,
    b"\x80\x04": _PICKLE,
    b"\x80\x05": _PICKLE,
    b"# Created by Octave": "is in Octave's text format: save it with `save -v7`",
    b"version https://git-lfs": "is a Git LFS pointer: fetch the data with `git lfs pull`",
    b"# Receiver Set:": _INSITE,
    b"PAR1": f"is a Parquet table, {_TABLE}",
    b"SQLite format 3": f"is an SQLite database, {_TABLE}",
}
_BY_MEMBER = {"data.pkl": _TORCH, "workbook.xml": f"is an Excel workbook, {_TABLE}"}


def foreign_format(path: Path) -> str | None:
    """What the file is and how to convert it, worded to follow its name. None if it is no such format."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            start = file.read(32)
        if start.startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                members = {name.rpartition("/")[2] for name in archive.namelist()}
            return next((text for member, text in _BY_MEMBER.items() if member in members), None)
    except Exception:  # The reader that comes next says what is wrong with a damaged file.
        return None
    by_suffix = _BY_SUFFIX.get(path.suffix.lower())
    return by_suffix or next((text for signature, text in _BY_START.items() if start.startswith(signature)), None)
