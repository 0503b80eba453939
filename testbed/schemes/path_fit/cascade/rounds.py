"""How many probes the next round gets: as many as give the most bits in the forecast, which may be none."""

import numpy as np

from testbed.phy.types import Integer, Real
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.forecast import Forecast, Rates
from testbed.schemes.path_fit.cascade.model import Model
from testbed.schemes.path_fit.cascade.patterns import aims_probes
from testbed.schemes.path_fit.cascade.planning import round_sizes, round_slots, silent_share

# These were chosen by trial, on drawn set-ups.
_LIFE = 4.5
"""Freshly aimed phases serve for this many times 1 / pace slots. Much of a pace is a turn that all paths share."""
_LASTING_SHORTFALL = 0.7
"""The share of a check's shortfall that more probes will not make up."""
_LEAST_GROWTH = 0.2
"""A round of the first burst is not worth another fit unless it adds more than this share to the probes."""
_LEAST_LATER_PROBES = 3
_REMEMBERED_BLOCKS = 8
_RECENT_BLOCKS = 3
"""The held pattern is taken to go on as in these, and a new one to age to the mean of those that are remembered."""


class RoundPlanner:
    """Holds the forecast to account: it remembers by how much that has overrated the patterns that were checked."""

    def __init__(self) -> None:
        self._overrated = 0.0
        self._promised = 0.0
        self._aged_rates: list[float] = []

    def unchecked(self, link: Link, model: Model, end: float) -> int:
        """In the first burst, when the alternative is to check the best pattern so far."""
        sizes, most, slots = _options(link, model)
        rates = Forecast(link, model).rates(sizes, slots)
        return _grown(model, _best(model, sizes, most, rates, end - link.slot - slots))

    def checked(self, link: Link, model: Model, held: float, end: float) -> int:
        """In the first burst, when the alternative is to send data at the rate `held`, which was just measured."""
        sizes, most, slots = _options(link, model)
        slots[0], forecast = 0, Forecast(link, model)
        self._overrated = forecast.check(held)
        rates = _from_measured(forecast.rates(sizes, slots), held, bool(model.belief.pace))
        return _grown(model, _best(model, sizes, most, rates, end - link.slot - slots))

    def in_later_block(self, link: Link, model: Model, held: float, end: float) -> int:
        """The same, when the held pattern is from an earlier block."""
        sizes, most, slots = _options(link, model)
        slots[0], forecast = 0, Forecast(link, model)
        self._aged_rates = [*self._aged_rates[1 - _REMEMBERED_BLOCKS :], held]
        if model.belief.pace:
            promised = forecast.rates(sizes, slots)
            lasting = np.maximum(promised.lasting, max(promised.lasting[0], float(np.mean(self._aged_rates))))
            lasting[0] = np.mean(self._aged_rates[-_RECENT_BLOCKS:])
            rates = Rates(np.append(held, promised.fresh[1:] - self._overrated), lasting)
        else:
            forecast.check(held)
            promised = forecast.rates(sizes, slots)
            rates = _from_measured(promised, held, moves=False)
        silent = slots * silent_share(link, stored=not aims_probes(link, model.prober))
        count = _best(model, sizes, most, rates, end - link.slot - silent)
        self._promised = promised.fresh[count]
        return count if count >= _LEAST_LATER_PROBES else 0

    def has_earned(self, rate: float) -> None:
        """A later block's round has ended with a pattern of this rate."""
        self._overrated = (self._overrated + self._promised - rate) / 2


def _options(link: Link, model: Model) -> tuple[Integer, int, Real]:
    """The rounds' sizes, the most that may be taken at once, and their slots."""
    prober = model.prober
    sizes, most = round_sizes(prober.probes, moves=bool(model.belief.pace))
    return sizes, most, round_slots(link, sizes, prober.width, stored=not aims_probes(link, prober))


def _from_measured(rates: Rates, held: float, moves: bool) -> Rates:
    shortfall = rates.fresh[0] - held
    fresh = np.append(held, rates.fresh[1:] - min(shortfall, _LASTING_SHORTFALL * shortfall))
    return Rates(fresh, rates.lasting if moves else fresh)


def _best(model: Model, sizes: Integer, most: int, rates: Rates, left: Real) -> int:
    left = np.maximum(left, 0)
    life = np.minimum(left, _LIFE / model.belief.pace) if model.belief.pace else left
    return min(int(sizes[np.argmax(rates.fresh * life + rates.lasting * (left - life))]), most)


def _grown(model: Model, count: int) -> int:
    return count if count > _LEAST_GROWTH * model.prober.probes else 0
