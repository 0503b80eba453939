"""What `check` found, for the terminal and as JUnit XML."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from rich.console import RenderableType
from rich.text import Text

from testbed.campaign.checks.expectations import Verdict
from testbed.views.tables.layout import plain_table


@dataclass(frozen=True)
class Checked:
    """One scenario: its verdicts, or the error that kept it from being checked."""

    name: str
    verdicts: Sequence[Verdict]
    seconds: float
    error: str | None = None


def verdict_table(checked: Checked) -> Iterator[RenderableType]:
    yield Text(checked.name, "bold")
    table = plain_table("", "check", "expected", "observed", justify="left")
    table.columns[0].min_width = 4
    for verdict in checked.verdicts:
        mark = Text("ok", "green") if verdict.passed else Text("FAIL", "bold red")
        table.add_row(mark, Text(verdict.subject), Text(verdict.expected), Text(verdict.observed))
    yield table
    yield Text()


def junit_xml(scenarios: Sequence[Checked]) -> str:
    """A test suite for each scenario, and a test case for each verdict."""
    root = ElementTree.Element("testsuites", _counts(scenarios), name="irs-testbed")
    for checked in scenarios:
        suite = ElementTree.SubElement(root, "testsuite", _counts([checked]), name=checked.name)
        if checked.error:
            case = ElementTree.SubElement(suite, "testcase", classname=checked.name, name="scenario")
            ElementTree.SubElement(case, "error", message=checked.error).text = checked.error
        for verdict in checked.verdicts:
            case = ElementTree.SubElement(suite, "testcase", classname=checked.name, name=verdict.name)
            if not verdict.passed:
                message = f"expected {verdict.expected}, observed {verdict.observed}"
                ElementTree.SubElement(case, "failure", message=message).text = message
    ElementTree.indent(root)
    text = '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
    # XML has no way to write these characters at all.
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "?", text)


def _counts(scenarios: Sequence[Checked]) -> dict[str, str]:
    verdicts = [verdict for checked in scenarios for verdict in checked.verdicts]
    errors = sum(checked.error is not None for checked in scenarios)
    return {
        "tests": str(len(verdicts) + errors),
        "failures": str(sum(not verdict.passed for verdict in verdicts)),
        "errors": str(errors),
        "time": f"{sum(checked.seconds for checked in scenarios):.3f}",
    }
