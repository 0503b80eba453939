import functools
import gc
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

# Before NumPy loads: the tests run side by side, and the matrices are too small to gain from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Otherwise each process that a test starts would compile the whole package.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_collection_finish():
    """Spares the garbage collector the modules and the collected tests."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def one_search_for_installed_plugins():
    """Loading a scenario reads every installed package's entry points. Here that is done once for each `sys.path`."""
    from testbed.scenario import plugins

    search = plugins.entry_points
    cached = functools.cache(lambda group, path: search(group=group))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plugins, "entry_points", lambda group: cached(group, tuple(sys.path)))
        yield


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is not part of this repository")
    return folder


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command in this process, in an empty folder, 80 columns wide."""
    from testbed.cli.main import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run
