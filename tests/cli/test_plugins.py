from pathlib import Path

import pytest

import testbed
from tests.support import ROOT, read_csv

EXAMPLE = ROOT / "docs" / "examples" / "random_patterns.py"
DESIGNER = '''
import numpy as np
import testbed

class Fixed(testbed.Designer):
    """Every element at one phase."""

    name = "fixed"
    phase_deg: float = 0

    def design(self, problem):
        return problem.quantise(np.full(len(problem.cascade), np.radians(self.phase_deg)))
'''


def test_a_plugins_options_are_validated_like_any_other(cli):
    Path("s.yaml").write_text("schemes:\n  - name: random_patterns\n    periods: 0\n    peroids: 2\n")
    done = cli("validate", "s.yaml", "--plugin", EXAMPLE)
    assert done.status == 2 and "s.yaml:3" in done.err and "s.yaml:4" in done.err


@pytest.mark.slow
def test_a_designer_from_a_file_keeps_the_contract_and_does_the_design(cli):
    Path("fixed.py").write_text(DESIGNER)
    assert "25 passed, 0 failed" in cli("contract", "--plugin", "fixed.py").out
    Path("s.yaml").write_text("blocks: 1\npilot_power_dbm: 300\ndesign: fixed\nschemes: [perfect, all_zero]")
    cli("run", "s.yaml", "--plugin", "fixed.py", "--out", "out")
    designed, all_zero = (float(row["rate"]) for row in read_csv("out/blocks.csv"))
    assert designed == pytest.approx(all_zero)


def test_an_installed_package_offers_its_classes_through_an_entry_point(cli, tmp_path, monkeypatch):
    Path("fixed_package.py").write_text(DESIGNER)
    Path("fixed-1.0.dist-info").mkdir()
    Path("fixed-1.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: fixed\nVersion: 1.0\n")
    Path("fixed-1.0.dist-info/entry_points.txt").write_text("[irs_testbed.plugins]\nfixed = fixed_package:Fixed\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert (
        testbed.load(
            {"schemes": ["obo"], "design": {"method": "fixed", "phase_deg": "90 deg"}}
        ).settings.design.phase_deg
        == 90
    )


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("x = 1", "defines no scheme"),
        ("def broken(:", "p.py:1: the plugin failed to load: SyntaxError"),
        (DESIGNER + 'class Twin(Fixed): name = "FIXED"', "already a designer named"),
        (DESIGNER.replace("def design", "def desing"), "define design"),
        (DESIGNER.replace("phase_deg", "label"), "rename it"),
    ],
)
def test_a_broken_plugin_is_refused_by_name(cli, source, complaint):
    Path("p.py").write_text(source)
    done = cli("list", "--plugin", "p.py")
    assert done.status == 2 and complaint in done.err and "p.py" in done.err
