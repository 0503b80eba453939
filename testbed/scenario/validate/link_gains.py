"""Links of a drawn channel that are stronger than any path through the air."""

import math

from testbed.channel.link_budget import NORMALISED_ABOVE_DB, expects_path_loss
from testbed.channel.models.cdl import Cdl
from testbed.channel.models.geometry import Geometry
from testbed.channel.models.rayleigh import Rayleigh
from testbed.channel.models.rician import Rician
from testbed.phy.decibels import from_db, to_db
from testbed.scenario.convert.draft import Draft
from testbed.scenario.sweep.editing import node_at
from testbed.scenario.validate.magnitudes import Findings, ends

_LINKS = ("ub", "ib", "ui")
_SHORTEST_M = {"ub": 1, "ib": 1, "ui": 0.1}
"""A UE may stand right by the surface."""
_MOST_ADDED_DB = 4
"""Scattered paths as strong as the line of sight add 3 dB to free space, which a room can do."""


def link_gains(draft: Draft) -> Findings:
    """Each key that makes a link gain power, unless the noise is set to suit a channel without path loss."""
    settings, channel = draft.settings, draft.settings.channel
    if isinstance(channel, Geometry):
        yield from _of_geometry(draft, channel)
    if settings.tx_snr_db is not None or not expects_path_loss(settings.bs.power_dbm - settings.noise_dbm):
        return
    if isinstance(channel, Cdl):
        yield from _of_cdl(channel)
    if isinstance(channel, Rician):
        yield from _of_rician(channel)
    if isinstance(channel, Rayleigh):
        yield from _of_rayleigh(draft, channel)


def _of_geometry(draft: Draft, channel: Geometry) -> Findings:
    for name in _LINKS:
        key, link = f"channel.{name}", getattr(channel, name)
        added = to_db(1 + from_db(-link.k_factor_db)) if link.nlos_paths else 0
        loss = link.loss_db + (channel.direct_loss_db if name == "ub" else 0)
        # The direct link's default loss stands for an obstacle, and so makes up for nothing.
        is_default = node_at(draft.tree, ("channel", name, "loss_db")) is None
        made_up = loss - link.loss_db if is_default else loss
        if added > _MOST_ADDED_DB and added - max(made_up, 0) > _MOST_ADDED_DB:
            cause = f"the line of sight keeps its power, so at {link.k_factor_db:g} dB the other paths add {added:.0f}"
            total = round(added + (link.loss_db if is_default else 0))
            fix = f"to take that off again, set {key}.loss_db to {total}; for Rayleigh fading, use model: rayleigh"
            yield f"{key}.k_factor_db", f"{cause} dB to the link: {fix}"
        elif loss < 0 and added - loss > _MOST_ADDED_DB:
            culprit = f"{key}.loss_db" if link.loss_db < 0 else "channel.direct_loss_db"
            fix = "write a loss as a positive number, and add an antenna's gain to its power_dbm"
            yield culprit, f"a negative loss makes the link {added - loss:.0f} dB stronger than free space: {fix}"


def _of_cdl(channel: Cdl) -> Findings:
    for name in _LINKS:
        gain = getattr(channel, name).gain_db
        if gain - max(channel.direct_loss_db if name == "ub" else 0, 0) > NORMALISED_ABOVE_DB:
            example = -gain if -gain < NORMALISED_ABOVE_DB else type(channel).model_fields[name].default.gain_db
            fix = f"write minus the path loss, such as {example:g}"
            yield f"channel.{name}.gain_db", f"no link through the air has a gain of {gain:+g} dB: {fix}"


def _of_rayleigh(draft: Draft, channel: Rayleigh) -> Findings:
    gains_db = {name: to_db(power) for name, power in channel.powers._asdict().items()}
    strong = [f"{name} {gain:+.0f} dB" for name, gain in gains_db.items() if gain > NORMALISED_ABOVE_DB]
    if strong:
        noise_dbm = draft.settings.noise_dbm
        noise = f"the noise of {noise_dbm:g} dBm is {draft.settings.bs.power_dbm - noise_dbm:g} dB under the power"
        fix = "set tx_snr_db, such as 10, in place of noise_dbm; or set each link's gain_db to minus its path loss"
        yield "channel", f"there is no path loss ({', '.join(strong)}), but {noise}: {fix}"


def _of_rician(channel: Rician) -> Findings:
    if channel.reference_loss_db < 0:
        fix = f"write a loss as a positive number, such as {max(-channel.reference_loss_db, 30):g}"
        yield "channel.reference_loss_db", f"no link gains {-channel.reference_loss_db:g} dB in its first metre: {fix}"
        return
    for name in _LINKS:
        link = getattr(channel, name)
        if link.distance_m is None:
            continue
        farthest = max(ends(link.distance_m))
        if farthest < _SHORTEST_M[name]:
            meant = "-".join(f"{metres:g}" for metres in ends(link.distance_m))
            fix = f"if you mean kilometres, write {meant} km; for the near field, use model: geometry"
            yield f"channel.{name}.distance_m", f"{meant} m is inside the 1 m from which the path loss counts: {fix}"
            continue
        gain = -channel.reference_loss_db - 10 * link.exponent * math.log10(farthest)
        if gain - max(channel.direct_loss_db if name == "ub" else 0, 0) > NORMALISED_ABOVE_DB:
            fix = "set it to the path loss at 1 m, such as 30, or set the SNR with tx_snr_db"
            yield "channel.reference_loss_db", f"channel.{name} has a gain of {gain:+.0f} dB, as no link has: {fix}"
