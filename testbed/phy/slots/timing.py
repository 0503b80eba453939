"""The frame's settings: how long each kind of wait lasts. `Airtime` turns them into slots."""

from typing import Annotated, Literal

from pydantic import Field

from testbed.base.settings import Probability, Settings, Slots
from testbed.phy.slots.calendar import Calendar, FixedCalendar, FreeCalendar, SoundingPeriod
from testbed.phy.slots.tdd import Direction as Direction
from testbed.phy.slots.tdd import TddPattern


class FrameSettings(Settings):
    """The TDD frame."""

    coherence_slots: int = Field(150, ge=1, le=10**7)
    """The length of a block. A slot is one channel use."""
    slot_us: float = Field(35.7, ge=1e-6, le=1e9)
    """The length of a slot; on a band, by default its symbol's. It matters to motion, Mbit/s and times in keys."""
    turnaround_slots: Slots = 0
    """The silence at each change of direction."""
    compute_slots: Slots = 0
    """The BS's time between its last observation and the data command."""
    data: Literal["downlink", "uplink", "both"] = "downlink"
    """The direction of the data. With `both`, each window of the TDD pattern carries data its own way."""
    think_slots: Slots = 0
    """The BS's time after each answer that leads a scheme to another request."""
    compute_speedup: Annotated[float, Field(ge=1e-6, le=1e12)] | None = None
    """The BS computes so many times as fast as this machine, and waits for that; null is free."""
    tdd: TddPattern | None = None
    """A fixed pattern of directions; null lets any slot be either."""
    sounding: SoundingPeriod | None = None
    """When the UE may send pilots under that pattern; null is in any uplink slot."""

    @property
    def calendar(self) -> Calendar:
        """Which slots each kind of traffic may use."""
        return FixedCalendar(self.tdd, self.sounding) if self.tdd else FreeCalendar()

    @property
    def data_directions(self) -> tuple[Direction, ...]:
        return ("downlink", "uplink") if self.data == "both" else (self.data,)


class ControlSettings(Settings):
    """The link from the BS to the IRS controller."""

    band: Literal["out", "in"] = "out"
    """In band, commands take downlink slots. Out of band, they can travel while pilots are on the air."""
    latency_slots: Slots = 0
    """The fixed delay of each command."""
    bits_per_slot: Annotated[float, Field(ge=1e-6)] | None = None
    """The link's bit rate; null is unlimited."""
    stored_patterns: bool = False
    """Whether a training pattern that is fixed in advance travels as a 16-bit index."""
    loss_probability: Probability = 0
    """The chance that one transmission of a command is lost."""
    acknowledged: bool = True
    """Whether the BS learns of a loss and sends the command again."""
    data_continues: bool = False
    """Whether data goes on under the old pattern while the BS computes, and while a command travels out of band."""
    pattern_lists: bool = False
    """Whether one index starts all the stored patterns of a request, which the controller then steps through."""
    pattern_bits: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """The bits of a full command on the wire; null is those of the pattern alone."""

    @property
    def stores_patterns(self) -> bool:
        """Lists need stored patterns, and so bring them."""
        return self.stored_patterns or self.pattern_lists


class MeasurementSettings(Settings):
    """What the BS's receiver tells a scheme."""

    mode: Literal["samples", "power"] = "samples"
    """Samples have a phase. With power, a scheme can ask only for `Powers`."""
    step_db: float = Field(1, ge=0, le=100)
    """A report is rounded to a multiple of this; 0 is exact."""
    pilots: int = Field(1, ge=1, le=10**4)
    """The pilots that one report averages, one after another."""
    delay_slots: Slots = 0
    """The wait for the reports after a request's last pilot."""


FROM_SAMPLES = MeasurementSettings.model_construct(step_db=0)
"""A power that is worked out from samples is exact, and there at once."""


class FeedbackSettings(Settings):
    """How the UE returns downlink samples."""

    mode: Literal["ideal", "analog", "air"] = "ideal"
    """Ideal feedback is free and exact. Analog takes uplink slots and adds noise. Air goes through the true channel."""
    samples_per_slot: int = Field(1, ge=1, le=10**9)
    """The complex samples that one slot of analog feedback carries."""
    snr_db: float = Field(20, ge=-400, le=400)
    """The mean power of the samples fed back, over the noise that analog feedback adds."""


class ReceiverSettings(Settings):
    """What the receiver of the data knows of the precoded channel."""

    mode: Literal["ideal", "pilots"] | None = None
    """Ideal knows it for nothing, and pilots learns it from reference slots; null is pilots if the UE moves."""
    period_slots: Annotated[int, Field(ge=2, le=10**9)] | None = None
    """The slots from one set of references to the next; null follows the Doppler frequency and the streams."""
    filter: Literal["wiener", "hold"] = "wiener"
    """Wiener combines earlier and later references. Hold keeps those of the period."""


class Timing(FrameSettings):
    """Everything that costs slots."""

    settle_slots: int
    control: ControlSettings
    feedback: FeedbackSettings
    receiver: ReceiverSettings
