"""A scheme's view of a set-up, for tests of its parts."""

import testbed
from tests.support import emulate


def link_of(keys):
    links = []

    class Keeping(testbed.Scheme):
        name = "keeping"
        joint = True
        side_information = ("noise_power",)

        def train(self, link):
            links.append(link)
            seen = yield testbed.Periods(link.off)
            return testbed.Estimate(seen[:, :, 0], pattern=link.off)

    emulate(Keeping(), keys)
    return links[0]
