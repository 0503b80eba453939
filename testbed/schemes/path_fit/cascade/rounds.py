"""How many probes the next round gets: as many as give the most bits in the forecast, which may be none."""

import numpy as np

from testbed.phy.types import Integer
from testbed.schemes.link import Link
from testbed.schemes.path_fit.cascade.forecast import Forecast, Rates
from testbed.schemes.path_fit.cascade.model import Model
from testbed.schemes.path_fit.cascade.patterns import aims_probes
from testbed.schemes.path_fit.cascade.planning import Horizon, Spans, round_sizes, round_stops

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

    def unchecked(self, link: Link, model: Model, held: float, horizon: Horizon) -> int:
        """In the first burst, when the alternative is to check the best pattern so far."""
        sizes, most, spans = _options(link, model, horizon, must_check=True)
        rates = Forecast(link, model).rates(sizes, spans.slots)
        return _grown(model, min(_best(model, sizes, held, rates, spans), most))

    def checked(self, link: Link, model: Model, held: float, horizon: Horizon) -> int:
        """In the first burst, when the alternative is to send data at the rate `held`, which was just measured."""
        sizes, most, spans = _options(link, model, horizon, must_check=False)
        forecast = Forecast(link, model)
        self._overrated = forecast.check(held)
        rates = _from_measured(forecast.rates(sizes, spans.slots), held, bool(model.belief.pace))
        return _grown(model, min(_best(model, sizes, held, rates, spans), most))

    def in_later_block(self, link: Link, model: Model, held: float, horizon: Horizon) -> int:
        """The same, when the held pattern is from an earlier block."""
        sizes, most, spans = _options(link, model, horizon, must_check=False)
        forecast = Forecast(link, model)
        self._aged_rates = [*self._aged_rates[1 - _REMEMBERED_BLOCKS :], held]
        if model.belief.pace:
            promised = forecast.rates(sizes, spans.slots)
            lasting = np.maximum(promised.lasting, max(promised.lasting[0], float(np.mean(self._aged_rates))))
            lasting[0] = np.mean(self._aged_rates[-_RECENT_BLOCKS:])
            rates = Rates(np.append(held, promised.fresh[1:] - self._overrated), lasting)
        else:
            forecast.check(held)
            promised = forecast.rates(sizes, spans.slots)
            rates = _from_measured(promised, held, moves=False)
        count = min(_best(model, sizes, held, rates, spans), most)
        self._promised = promised.fresh[count]
        return count if count >= _LEAST_LATER_PROBES else 0

    def has_earned(self, rate: float) -> None:
        """A later block's round has ended with a pattern of this rate."""
        self._overrated = (self._overrated + self._promised - rate) / 2


def _options(link: Link, model: Model, horizon: Horizon, must_check: bool) -> tuple[Integer, int, Spans]:
    """The rounds' sizes, the most that may be taken at once, and their slots. Even none may have to end in a check."""
    prober = model.prober
    sizes, most = round_sizes(prober.probes, moves=bool(model.belief.pace))
    stored = not aims_probes(link, prober)
    stops = round_stops(link, sizes, prober.width, stored)
    if not must_check:
        stops[0] = link.slot
    return sizes, most, horizon.spans(link, stops, stored)


def _from_measured(rates: Rates, held: float, moves: bool) -> Rates:
    shortfall = rates.fresh[0] - held
    fresh = np.append(held, rates.fresh[1:] - min(shortfall, _LASTING_SHORTFALL * shortfall))
    return Rates(fresh, rates.lasting if moves else fresh)


def _best(model: Model, sizes: Integer, held: float, rates: Rates, spans: Spans) -> int:
    life = np.minimum(spans.left, _LIFE / model.belief.pace) if model.belief.pace else spans.left
    return int(sizes[np.argmax(held * spans.waiting + rates.fresh * life + rates.lasting * (spans.left - life))])


def _grown(model: Model, count: int) -> int:
    return count if count > _LEAST_GROWTH * model.prober.probes else 0
