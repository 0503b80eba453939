import pytest

pytest.importorskip("serial")
pytest.importorskip("pyvisa")
