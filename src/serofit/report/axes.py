"""Scales, with ticks at round numbers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    ticks: dict[float, str]
    logarithmic: bool = False
    infinity: float = math.inf  # where an infinite value is drawn

    def place(self, value: float) -> float:
        """From 0 to 1. What lies off the axis goes to its end."""
        value = min(max(self.infinity if value == math.inf else value, self.low), self.high)
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def _text(value: float) -> str:
    if value and not 1e-4 <= abs(value) < 1e7:
        return f"{value:.2g}"
    return f"{value:,.7g}".replace("-", "−")


def linear(label: str, values: Iterable[float], *, share: bool = False, snug: bool = False) -> Axis:
    """Holds the finite `values`. It ends at round numbers unless it is `snug`."""
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    low, high = min(finite), max(finite)
    if high - low <= 1e-12:
        high = low + 1
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(size * power for size in (1, 2, 5, 10) if (high - low) / (size * power) <= 6.001)
    if not snug:
        low, high = step * math.floor(low / step + 1e-9), step * math.ceil(high / step - 1e-9)
    ticks = [step * k for k in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    return Axis(label, low, high, {tick: f"{_text(100 * tick)}%" if share else _text(tick) for tick in ticks})


def logarithmic(label: str, values: Iterable[float]) -> Axis:
    positive = [value for value in values if 0 < value < math.inf] or [1.0]
    low, high = min(positive) / 1.05, max(positive) * 1.05
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    if high / low < 5:
        return Axis(label, low, high, linear(label, (low, high), snug=True).ticks, True)
    sizes = (1, 2, 5) if high / low < 120 else (1,)
    ticks = [size * 10.0**power for power in powers for size in sizes if low <= size * 10.0**power <= high]
    return Axis(label, low, high, {tick: _text(tick) for tick in ticks[:: len(ticks) // 7 + 1]}, True)


def shares(label: str) -> Axis:
    return Axis(label, 0, 1, {tick: f"{tick:.0%}" for tick in (0, 0.25, 0.5, 0.75, 1)})


BEYOND = (1.14, 1.38)


def coverages(label: str, steps: int = 2) -> Axis:
    """A share, and past a gap the place for "no coverage is enough", which must never be read as 100%."""
    middle = sum(BEYOND) / 2
    ticks = {k / steps: f"{k / steps:.0%}" for k in range(steps + 1)} | {middle: "out of\nreach"}
    return Axis(label, 0, BEYOND[1], ticks, infinity=middle)
