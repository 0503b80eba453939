"""The Python interface, under the names that `testbed` has."""
# ruff: noqa: F401

from testbed.api.arguments import load
from testbed.api.blocks import dataset, emulate, environment
from testbed.api.campaigns import check_contract, open_results, run, tune
from testbed.api.devices import bench, fit, serve
from testbed.api.pictures import plot, table, timeline
from testbed.base.component import PlotStyle
from testbed.base.errors import InputError, RunError
from testbed.campaign.results import Results
from testbed.channel.base import ChannelModel, Scene
from testbed.channel.realisation import Realisation
from testbed.design.base import Designer, DesignProblem
from testbed.drivers.base import ReceiverDriver, SurfaceDriver
from testbed.metrics.base import Metric
from testbed.metrics.block import EmulatedBlock
from testbed.scenario.scenario import Scenario
from testbed.schemes.base import Scheme
from testbed.schemes.link import Link
from testbed.schemes.policy import PolicyScheme
from testbed.schemes.requests import Estimate, Periods, Pilots, Powers
