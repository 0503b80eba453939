import numpy as np
import pytest

import testbed
from testbed.channel.base import ImportedModel
from testbed.scenario.catalogue import BUILT_IN

FAMILIES = testbed.Scheme, testbed.Designer, testbed.ChannelModel
DRAWN = [member for member in BUILT_IN if issubclass(member, FAMILIES) and not issubclass(member, ImportedModel)]


@pytest.mark.parametrize("member", DRAWN, ids=lambda member: member.name)
@pytest.mark.slow
def test_every_registered_component_keeps_the_contract(member):
    testbed.check_contract(member())


@pytest.mark.parametrize(
    "member",
    [one for family in (*FAMILIES, testbed.Metric) for one in BUILT_IN[family]],
    ids=lambda member: member.name,
)
def test_every_registered_component_has_an_example_and_a_name_for_print(member):
    assert ">>>" in member.__doc__ and "display_name" in vars(member)
    assert member.plot_style or not issubclass(member, testbed.Scheme | testbed.Designer)


class Forgetful(testbed.Scheme):
    name = "forgetful"

    def train(self, link):
        (total,) = yield testbed.Periods(link.off)
        return testbed.Estimate(total + 1e-6 * np.random.default_rng().random(total.shape), pattern=link.off)


class Sly(testbed.Scheme):
    name = "sly"

    def train(self, link):
        (direct,) = yield testbed.Periods(link.off)
        aimed = link.quantise(np.resize(np.angle(direct), link.irs.size))
        (total,) = yield testbed.Periods(aimed, fixed=True)
        return testbed.Estimate(total, pattern=aimed)


class Narrow(testbed.Scheme):
    name = "narrow"

    def train(self, link):
        (total,) = yield testbed.Periods(np.zeros(8))
        return testbed.Estimate(total, pattern=np.zeros(8))


@pytest.mark.parametrize(
    ("scheme", "complaint"),
    [(Forgetful, "rerun of a block differs"), (Sly, "marked fixed=True"), (Narrow, "one element: .*shape")],
)
@pytest.mark.slow
def test_the_contract_suite_catches_a_broken_scheme(scheme, complaint):
    with pytest.raises(testbed.RunError, match=complaint):
        testbed.check_contract(scheme())
