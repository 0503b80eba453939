"""A scenario's settings as a whole, and the system that they describe."""

from typing import Annotated, Any

from pydantic import Field

from testbed.base import limits
from testbed.base.settings import Dbm, OneLine, Settings, Slots
from testbed.channel.base import ChannelModel
from testbed.channel.models.rician import Rician
from testbed.design.base import Designer
from testbed.design.closed_form import ClosedForm
from testbed.drivers.settings import BenchSettings
from testbed.emulator.events import Event
from testbed.emulator.system import System
from testbed.metrics.base import Metric
from testbed.phy.arrays import Arrays, PlanarArray, Spacing
from testbed.phy.band import Ofdm
from testbed.phy.decibels import from_db
from testbed.phy.modulation import Modulation
from testbed.phy.nodes import BsSettings, IrsSettings, UeSettings, spacings_of
from testbed.phy.rates import MultiuserRule, PowerRule
from testbed.phy.slots.timing import (
    FROM_SAMPLES,
    ControlSettings,
    FeedbackSettings,
    FrameSettings,
    MeasurementSettings,
    ReceiverSettings,
    Timing,
)
from testbed.scenario.settings.outputs import Expectation, Plot
from testbed.schemes.base import Scheme

LEAST_EPISODES = 8
"""The episodes that every scheme runs before `precision` can stop it."""

Label = Annotated[str, OneLine(limits.LABEL_CHARACTERS)]


class SchemeEntry(Settings):
    """One entry of `schemes`: a scheme with its options, and the keys that any scheme may have beside them."""

    scheme: Scheme
    label: Label
    """Its name in the results; by default the scheme's."""
    design: Designer | None = None
    """Its own phase designer. Without another method it inherits the scenario's options."""
    retrain_blocks: int = Field(1, ge=1, le=10**9)
    """It trains in every so many blocks of an episode. In the others the BS keeps the pattern that it has."""
    compute_slots: Slots | None = None
    """Its own time between the last observation and the data command; null is the frame's."""
    think_slots: Slots | None = None
    """Its own time after each answer that leads to another request; null is the frame's."""
    resound_blocks: Annotated[int, Field(ge=1, le=10**9)] | None = 1
    """Between trainings, the BS sounds the pattern that it has in every so many blocks; null is never."""
    phase_reference_slots: Annotated[int, Field(ge=2, le=10**9)] | None = None
    """The BS follows the UE's phase with a reference pilot in each window of a training, and at least this often."""


class MetricEntry(Settings):
    """One entry of `metrics`: a metric with its options, and its label."""

    metric: Metric
    label: Label
    """The name of its column; by default the metric's."""


class Document(Settings):
    """Every key of a scenario file."""

    name: Label = "scenario"
    """The run's name; by default the file's."""
    description: str = ""
    """One line on what the scenario is for."""
    seed: int = Field(0, ge=0, lt=2**64)
    """Where all random numbers start."""
    blocks: int = Field(100, ge=1, le=10**9)
    """Coherence blocks for each scheme and sweep point; for an imported channel, by default all of its own."""
    episode_blocks: int = Field(1, ge=1, le=10**9)
    """The blocks that follow each other in time. `blocks` is a multiple of it."""
    precision: Annotated[float, Field(gt=0, lt=100)] | None = None
    """A scheme stops once its share of perfect is known to within so many points, with `blocks` as the most."""
    noise_dbm: Dbm = -89
    """The noise power at each antenna."""
    tx_snr_db: Annotated[float, Field(ge=-400, le=400)] | None = None
    """The BS's power over the noise, before any path loss. It sets the noise; null leaves that to `noise_dbm`."""
    pilot_power_dbm: Dbm | None = None
    """The power of both ends' pilots, unless an end sets its own; null leaves each at its data power."""
    bs: BsSettings = BsSettings()
    ue: UeSettings = UeSettings()
    irs: IrsSettings = IrsSettings()
    frame: FrameSettings = FrameSettings()
    ofdm: Ofdm | None = None
    """The band; null is one subcarrier, and {} a 40 MHz carrier."""
    control: ControlSettings = ControlSettings()
    feedback: FeedbackSettings = FeedbackSettings()
    receiver: ReceiverSettings = ReceiverSettings()
    measurement: MeasurementSettings = MeasurementSettings()
    channel: ChannelModel = Rician()
    design: Designer = ClosedForm()
    """The phase designer of every scheme with none of its own; by default closed_form, or gradient where it pays."""
    precoder: PowerRule = "waterfilling"
    """How the power is split over the streams."""
    multiuser: MultiuserRule = "wmmse"
    """How the BS precodes the downlink of several UEs."""
    max_streams: Annotated[int, Field(ge=1, le=limits.ANTENNAS)] | None = None
    """The most streams of each UE; null is as many as the arrays allow."""
    modulation: Modulation | None = None
    """The limits of a stream's bits; null is none, and {} is 256-QAM."""
    schemes: tuple[SchemeEntry, ...] = Field(min_length=1)
    """Each a name, or a mapping with name, label, its own options, and design."""
    metrics: tuple[MetricEntry, ...] = ()
    """Further columns, each a name, or a mapping with name, label and its own options."""
    plugin_schemes: bool = False
    """Whether the schemes of all loaded plugins join those that are listed."""
    skip_refusals: bool = False
    """Whether a scheme that refuses a sweep point is left out there, and is no error. `plugin_schemes` sets it."""
    sweep: dict[str, tuple[Any, ...]] = Field(default_factory=dict)
    """Dotted keys, each with a list of values. The product of all keys is run."""
    cases: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named variants, each a mapping of dotted keys. They are swept as the key `case`."""
    case: Label | None = None
    """The one case to run; null is all of them."""
    script: tuple[Event, ...] = ()
    """Timed events."""
    expect: tuple[Expectation, ...] = ()
    """What `check` verifies."""
    fingerprint: bool = False
    """Whether `check` compares the trace with the .fingerprint file beside the scenario."""
    plot: Plot = Plot()
    bench: BenchSettings | None = None
    """A lab's devices, for the `bench` command; null is none."""
    partial: bool = False
    """Whether events and expectations may name blocks, schemes and sweep points that are not run (set on saving)."""

    @property
    def arrays(self) -> Arrays:
        return Arrays(PlanarArray(*self.bs.array), PlanarArray(*self.ue.array), PlanarArray(*self.irs.array))

    @property
    def carrier_hz(self) -> float:
        return self.channel.carrier_ghz * 1e9

    @property
    def actual_noise_dbm(self) -> float:
        """The noise power, whichever key sets it."""
        return self.noise_dbm if self.tx_snr_db is None else self.bs.power_dbm - self.tx_snr_db

    @property
    def needs_gradient(self) -> bool:
        """Whether the rate depends on interference or on a limit of streams, both of which the closed form ignores.

        Or whether schemes search on powers. The closed form only rounds its phases, so they would beat `perfect`.
        """
        streams = min(self.arrays.bs.size, self.arrays.ue.size)
        return self.ue.count > 1 or (self.max_streams or streams) < streams or self.measurement.mode == "power"

    @property
    def actual_receiver(self) -> ReceiverSettings:
        """The receiver with its mode, which by default has pilots if the UE moves."""
        mode = self.receiver.mode or ("pilots" if self.channel.speed_mps else "ideal")
        return self.receiver.model_copy(update={"mode": mode})

    def system(self) -> System:
        """The settings in the emulator's terms, with the powers that were left null filled in."""
        bs_dbm, irs = self.bs.power_dbm, self.irs
        ue_dbm = _given(self.ue.power_dbm, bs_dbm)
        spacing = spacings_of((self.bs, self.ue, irs))
        pitch = Spacing(spacing.irs.vertical * irs.tile[0], spacing.irs.horizontal * irs.tile[1])
        return System(
            **self.arrays._replace(irs=irs.tiling.controls)._asdict(),
            phase_bits=irs.phase_bits,
            state_numbers=irs.code(self.carrier_hz).numbers,
            carrier_hz=self.carrier_hz,
            uplink_pilot_mw=from_db(_given(self.ue.pilot_power_dbm, _given(self.pilot_power_dbm, ue_dbm))),
            downlink_pilot_mw=from_db(_given(self.bs.pilot_power_dbm, _given(self.pilot_power_dbm, bs_dbm))),
            data_mw=from_db(ue_dbm if self.frame.data == "uplink" else bs_dbm),
            noise_mw=from_db(self.actual_noise_dbm),
            precoder=self.precoder,
            timing=Timing(
                **dict(self.frame),
                settle_slots=irs.settle_slots,
                control=self.control,
                feedback=self.feedback,
                receiver=self.actual_receiver,
            ),
            can_switch_off=irs.can_switch_off,
            max_streams=self.max_streams,
            episode_blocks=self.episode_blocks,
            spacing=spacing._replace(irs=pitch),
            ofdm=self.ofdm,
            modulation=self.modulation if self.modulation and self.modulation.has_limits else None,
            oscillator=self.ue.oscillator,
            ue_count=self.ue.count,
            multiuser=self.multiuser,
            measurement=self.measurement if self.measurement.mode == "power" else FROM_SAMPLES,
            names_modulation=self.modulation is not None,
            hardware=irs,
            power_mw={"downlink": from_db(bs_dbm), "uplink": from_db(ue_dbm)},
            doppler_hz=self.channel.doppler_hz,
        )


def _given(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value
