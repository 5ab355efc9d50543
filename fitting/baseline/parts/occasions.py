"""Holidays, the days around them, closures and the user's events: each a factor, given or learned from earlier ones."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from fitting.baseline.cycles import Layer, Occasion
from fitting.baseline.parts.effects import HALF_UNIT, Coming, Effect, Observation, SharedNoise, estimate
from fitting.baseline.pools import Pools
from fitting.baseline.shared_dict import SharedDict
from fitting.baseline.tuning import TINY, Tuning

Key: TypeAlias = tuple[Layer, str]
# These bound the work for a promotion that is on somewhere every day.
SETTLED, REGROWTH = 20, 1.1  # from so many occurrences, an effect is estimated again only when they have grown by this
MOST_OCCURRENCES = 200


class _Past(NamedTuple):
    occasions: Sequence[Occasion]
    observation: Observation
    day: int
    log_week: np.ndarray


class _Learned(NamedTuple):
    occurrences: int
    log_factor: np.ndarray
    variance: np.ndarray
    likeness: float  # how far the day takes on the pattern of the weekday that it may resemble
    past_weekday: np.ndarray  # the mean logarithm of the weekday's factor, when it came before


def _key(occasion: Occasion) -> Key:
    return occasion.layer, occasion.name


def _share_covered(occasion: Occasion) -> np.ndarray:
    return np.ones(1) if occasion.cover is None else occasion.cover.mean(1)


class OccasionEffects:
    """An occasion is estimated when it is needed, from its past cycles less what earlier layers now explain of them."""

    def __init__(self, pools: Pools, noise: SharedNoise, tuning: Tuning) -> None:
        self.pools, self.noise, self.tuning = pools, noise, tuning
        self._past: SharedDict[int, _Past] = SharedDict()
        self._seen: SharedDict[Key, tuple[tuple[int, Occasion], ...]] = SharedDict()
        self._settled: SharedDict[Key, _Learned] = SharedDict()
        self._next = 0

    def effects(self, coming: Coming) -> list[Effect]:
        if not (known := self._known(coming.occasions)):
            return []
        return self._effects(known, coming.day, np.log(coming.week), dict(self._settled))[0]

    def learn(self, coming: Coming, observation: Observation) -> None:
        self._next = coming.cycle + 1
        if not coming.occasions or not observation.precision.any():
            return
        self._past[coming.cycle] = _Past(
            coming.occasions, observation, coming.day, np.log(coming.week, dtype=np.float32)
        )
        for occasion in sorted(coming.occasions, key=_key):
            if occasion.factor is None:
                seen = self._seen[_key(occasion)] = (*self._seen.get(_key(occasion), ()), (coming.cycle, occasion))
                settled = self._settled.get(_key(occasion))
                if len(seen) >= (settled.occurrences * REGROWTH if settled else SETTLED):
                    self._settled[_key(occasion)] = self._estimate(_key(occasion), dict(self._settled))

    def _known(self, occasions: Sequence[Occasion]) -> list[Occasion]:
        return sorted((each for each in occasions if each.known_from <= self._next), key=_key)

    def _effects(
        self, occasions: list[Occasion], day: int, log_week: np.ndarray, learned: dict[Key, _Learned]
    ) -> tuple[list[Effect], np.ndarray]:
        """The effects of a day's occasions.

        Also the logarithm of the weekday's factor, as they leave it. `learned` keeps the estimates made.
        """
        effects, weekday = [], log_week[day]
        for occasion in occasions:
            if occasion.factor is not None:
                uplift, variance = np.full(len(weekday), occasion.factor - 1), np.zeros(len(weekday))
            else:
                if _key(occasion) not in learned:
                    learned[_key(occasion)] = self._estimate(_key(occasion), learned)
                found = learned[_key(occasion)]
                shift = self._weekday_shift(occasion, found, log_week, weekday)
                weekday = weekday + shift * _share_covered(occasion)
                uplift = np.expm1(found.log_factor + shift)
                variance = found.variance + (self.tuning.repeat_spread * shift) ** 2
                if occasion.layer == Layer.KIND_OF_DAY:
                    variance = variance + self.tuning.kind_variety**2
            cover = 1 if occasion.cover is None else occasion.cover
            effects.append(Effect(occasion.name, 1 + cover * uplift[:, None], variance * _share_covered(occasion) ** 2))
        return effects, weekday

    def _weekday_shift(
        self, occasion: Occasion, found: _Learned, log_week: np.ndarray, weekday: np.ndarray
    ) -> np.ndarray:
        """A holiday sells like a Sunday, and a great peak is as high on a Tuesday as on a Saturday."""
        if occasion.like is not None:
            return found.likeness * (log_week[occasion.like] - weekday)
        peak = np.maximum(found.log_factor, 0) ** 2 * (occasion.layer == Layer.NAMED_DAY)
        return peak / (peak + self.tuning.weekless_peak**2) * (found.past_weekday - weekday)

    def _estimate(self, key: Key, learned: dict[Key, _Learned]) -> _Learned:
        seen = [(cycle, each) for cycle, each in self._seen.get(key, ()) if each.known_from <= self._next]
        sold, expected, shift, weekday = np.zeros((4, min(len(seen), MOST_OCCURRENCES), self.pools.series.size))
        for row, (cycle, occasion) in enumerate(seen[-MOST_OCCURRENCES:]):
            occasions, (demand, base, precision), day, log_week = self._past[cycle]
            earlier = [each for each in self._known(occasions) if _key(each) < key or each.factor is not None]
            effects, weekday[row] = self._effects(earlier, day, log_week, learned)
            for effect in effects:
                base = base * effect.factor.mean(1)
            share = _share_covered(occasion)
            expected[row] = base * share**2 * precision
            sold[row] = np.maximum(demand - base * (1 - share), 0) * share * precision * (base > 0)
            if occasion.like is not None:
                shift[row] = log_week[occasion.like] - weekday[row]
        likeness, pools = self._likeness(sold, expected, shift), self.pools.widest_first
        found = estimate(
            sold, expected * np.exp(likeness * shift), pools, self.noise.variances, self._spread(key[0]), self.tuning
        )
        counted = expected > 0
        past_weekday = np.where(counted.any(0), (weekday * counted).sum(0) / (counted.sum(0) + TINY), 0)
        return _Learned(len(seen), found.log_factor, found.variance, likeness, past_weekday)

    def _spread(self, layer: Layer) -> float:
        tuning = self.tuning
        return {
            Layer.KIND_OF_DAY: tuning.kind_spread,
            Layer.CLOSURE: tuning.slight_spread,
            Layer.KIND_OF_EVENT: tuning.event_spread,
            Layer.EVENT: tuning.kind_spread,
            Layer.SPAN: tuning.slight_spread,
            Layer.NAMED_DAY: tuning.named_spread,
        }[layer]

    def _likeness(self, sold: np.ndarray, expected: np.ndarray, shift: np.ndarray) -> float:
        """The slope of the misses on the shift to the other weekday, over all series, from the prior's slope."""
        tuning = self.tuning
        misses = np.log((sold + HALF_UNIT) / (expected + HALF_UNIT))
        weight = expected / (1 + expected * tuning.kind_spread**2)
        weight /= np.sqrt(np.maximum((weight > 0).sum(1, keepdims=True), 1))  # one day's series move together
        total = weight.sum() + 1 / tuning.kind_spread**2
        shifted, missed, strength = (weight * shift).sum(), (weight * misses).sum(), 1 / tuning.likeness_spread**2
        covariance = (weight * shift * misses).sum() - shifted * missed / total
        variance = (weight * shift**2).sum() - shifted**2 / total
        return float(np.clip((covariance + strength * tuning.likeness) / (variance + strength), 0, 1))
