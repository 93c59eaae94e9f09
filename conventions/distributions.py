"""Probability distributions as frozen values, which print and parse as ``Exponential(mean=2)``."""

import copy
import copyreg
import functools
import math
import sys
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from conventions.basics.dates import date_advice, holds_dates, is_number, plain_scalar
from conventions.errors import ArgumentError, ModelError, brief

if TYPE_CHECKING:
    from numpy.random import Generator

# The class of a SciPy distribution that is made from data, and what is called to make it.
_MADE_FROM_DATA = {"rv_histogram": "rv_histogram", "rv_sample": "rv_discrete"}
_set_field = object.__setattr__


class Distribution:
    """The base of the distributions. To add one, subclass it as a frozen attrs class."""

    __slots__ = ()

    if not TYPE_CHECKING:

        def __new__(cls, /, *arguments, **keywords):
            if cls is Exponential and "rate" in keywords:
                raise ArgumentError("Exponential takes a mean. Write Exponential(mean=1 / rate).")
            return super().__new__(cls)

    def draw(self, rng: "Generator", size: int) -> list[Any]:
        """``size`` values. Two calls must give the same values as one call for both sizes."""
        return self.quantiles(rng.random(size))

    def quantiles(self, shares: Any) -> list[Any]:
        """For each share from 0 to 1 in an array, the value with that share at or below it."""
        raise NotImplementedError(f"{type(self).__name__} does not define quantiles().")

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest value that can be drawn."""
        return (-math.inf, math.inf)

    @staticmethod
    def of(given: Any) -> "Distribution":
        """Anything that a sampler takes, as a Distribution: a number and a SciPy one too."""
        if isinstance(given, Distribution):
            return given
        if isinstance(given, Real) and not holds_dates(given):
            return Choice([given])
        from_scipy = hasattr(given, "ppf") or hasattr(given, "icdf")
        if from_scipy and not callable(given):
            return _FromScipy(given)
        if from_scipy or (isinstance(given, type) and issubclass(given, Distribution)):
            raise ModelError(_lacks_brackets(given))
        raise ModelError(
            "Expected a number, a distribution such as Exponential(mean=2), or a frozen SciPy "
            f"distribution such as scipy.stats.beta(2, 5), but got {brief(given)}."
            + date_advice(given)
        )

    @staticmethod
    def parse(text: str) -> "Distribution":
        """The distribution that prints as ``text``. Nothing in the text is run as code."""
        from conventions.basics.distribution_text import parse_distribution

        distribution: Distribution = parse_distribution(text, kinds_of(Distribution))
        return distribution

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


def kinds_of(base: type[Distribution]) -> dict[str, type[Distribution]]:
    kinds: dict[str, type[Distribution]] = {}
    for kind in base.__subclasses__():
        # attrs leaves behind the class that it rebuilt with slots; the rebuilt one comes later.
        if kind.__name__ not in kinds or kinds[kind.__name__].__module__ == kind.__module__:
            kinds[kind.__name__] = kind
        kinds = kinds_of(kind) | kinds
    return {name: kind for name, kind in kinds.items() if not name.startswith("_")}


def _lacks_brackets(given: Any) -> str:
    """SciPy's distributions must be called to be frozen, even those that were made from data."""
    made_by = type(given).__name__
    if isinstance(given, type):
        written = f"{given.__name__}(...), with its arguments"
    elif made_by in _MADE_FROM_DATA:
        written = f"scipy.stats.{_MADE_FROM_DATA[made_by]}(...)(), with an empty pair at the end"
    else:
        written = f"{getattr(given, 'name', made_by)}(...), with its arguments"
    return f"This distribution lacks a pair of brackets. Write {written}."


def _plain_values(values: Iterable[Any]) -> tuple[Any, ...]:
    if isinstance(values, str | set | frozenset | Mapping) or not isinstance(values, Iterable):
        raise ModelError(f"A distribution needs a list here, but got {brief(values)}.")
    if isinstance(values, np.ndarray) and not holds_dates(values):
        return tuple(values.tolist())
    return tuple(map(plain_scalar, values))


def _is_finite(value: Any) -> bool:
    return is_number(value) and math.isfinite(value)


def _suits_any_field(value: Any) -> bool:
    """Speed trick: such a number needs no converter and no validator.

    A model may make a distribution for each job. So the usual ones for times have an ``__init__``
    that tests this first, and only otherwise calls the slower one that attrs writes.
    """
    return (type(value) is float or type(value) is int) and 0 < value < 1e300


def _number(wanted: str = "", holds: Callable[[float], bool] = math.isfinite) -> Any:
    def check(distribution: object, field: Any, value: Any) -> None:
        if not (_suits_any_field(value) or (_is_finite(value) and holds(value))):
            raise ModelError(
                f"The {field.name} of {type(distribution).__name__} must be a finite "
                f"number{wanted}, but it is {brief(value)}.{date_advice(value)}"
            )

    return attrs.field(converter=plain_scalar, validator=check)


def _positive() -> Any:
    return _number(" above 0", lambda value: value > 0)


def _not_negative() -> Any:
    return _number(", 0 or more", lambda value: value >= 0)


def _floats(values: Any) -> list[float]:
    floats: list[float] = np.asarray(values, dtype=float).tolist()
    return floats


class _FromZero(Distribution):
    __slots__ = ()

    @property
    def support(self) -> tuple[float, float]:
        return (0.0, math.inf)


@attrs.frozen
class Exponential(_FromZero):
    """Times between happenings that come at random. It takes their mean, which is 1 / rate."""

    mean: float = _positive()

    def __init__(self, mean: float) -> None:
        if _suits_any_field(mean):
            _set_field(self, "mean", mean)
        else:
            Exponential.__attrs_init__(self, mean)  # type: ignore[attr-defined]

    def draw(self, rng: "Generator", size: int) -> list[float]:
        return _floats(FLOAT_DRAWS[Exponential](self, rng, size))

    def quantiles(self, shares: Any) -> list[float]:
        return _floats(-self.mean * np.log1p(-np.asarray(shares)))


@attrs.frozen
class Uniform(Distribution):
    """Any value from ``low`` to ``high``, all equally likely."""

    low: float = _number()
    high: float = _number()

    def __attrs_post_init__(self) -> None:
        if self.low > self.high:
            raise ModelError(f"{self} needs low <= high.")

    def quantiles(self, shares: Any) -> list[float]:
        return _floats(self.low + (self.high - self.low) * np.asarray(shares))

    @property
    def support(self) -> tuple[float, float]:
        return (self.low, self.high)


@attrs.frozen
class Normal(Distribution):
    """The bell curve. It can give negative values, so it is seldom right for a time."""

    mean: float = _number()
    sd: float = _not_negative()

    def draw(self, rng: "Generator", size: int) -> list[float]:
        return _floats(rng.normal(self.mean, self.sd, size))

    def quantiles(self, shares: Any) -> list[float]:
        from scipy.special import ndtri

        return _floats(self.mean + self.sd * ndtri(shares))

    @property
    def support(self) -> tuple[float, float]:
        return (-math.inf, math.inf) if self.sd else (self.mean, self.mean)


@attrs.frozen
class Lognormal(_FromZero):
    """Positive and skewed. ``mean`` and ``sd`` are those of the values, not of their logarithm."""

    mean: float = _positive()
    sd: float = _not_negative()

    def __init__(self, mean: float, sd: float) -> None:
        if _suits_any_field(mean) and _suits_any_field(sd):
            _set_field(self, "mean", mean)
            _set_field(self, "sd", sd)
        else:
            Lognormal.__attrs_init__(self, mean, sd)  # type: ignore[attr-defined]

    def _logarithm(self) -> Normal:
        variance = math.log1p((self.sd / self.mean) ** 2)
        return Normal(math.log(self.mean) - variance / 2, math.sqrt(variance))

    def draw(self, rng: "Generator", size: int) -> list[float]:
        logarithm = self._logarithm()
        return _floats(rng.lognormal(logarithm.mean, logarithm.sd, size))

    def quantiles(self, shares: Any) -> list[float]:
        return _floats(np.exp(self._logarithm().quantiles(shares)))


@attrs.frozen
class Triangular(Distribution):
    """From ``low`` to ``high``, most likely near ``mode``."""

    low: float = _number()
    mode: float = _number()
    high: float = _number()

    def __attrs_post_init__(self) -> None:
        if not self.low <= self.mode <= self.high:
            raise ModelError(f"{self} needs low <= mode <= high.")

    def quantiles(self, shares: Any) -> list[float]:
        shares = np.asarray(shares)
        width, rise = self.high - self.low, self.mode - self.low
        rising = self.low + np.sqrt(shares * width * rise)
        falling = self.high - np.sqrt((1 - shares) * width * (self.high - self.mode))
        return _floats(np.where(shares * width <= rise, rising, falling))

    @property
    def support(self) -> tuple[float, float]:
        return (self.low, self.high)


@attrs.frozen
class Gamma(_FromZero):
    """Positive, with mean ``shape * scale``. A whole ``shape`` gives the Erlang distribution."""

    shape: float = _positive()
    scale: float = _positive()

    def __init__(self, shape: float, scale: float) -> None:
        if _suits_any_field(shape) and _suits_any_field(scale):
            _set_field(self, "shape", shape)
            _set_field(self, "scale", scale)
        else:
            Gamma.__attrs_init__(self, shape, scale)  # type: ignore[attr-defined]

    def draw(self, rng: "Generator", size: int) -> list[float]:
        return _floats(FLOAT_DRAWS[Gamma](self, rng, size))

    def quantiles(self, shares: Any) -> list[float]:
        from scipy.special import gammaincinv

        return _floats(self.scale * gammaincinv(self.shape, shares))


@attrs.frozen
class Weibull(_FromZero):
    """Times to failure. A ``shape`` above 1 means wear; 63% of values lie below ``scale``."""

    shape: float = _positive()
    scale: float = _positive()

    def draw(self, rng: "Generator", size: int) -> list[float]:
        return _floats(self.scale * rng.weibull(self.shape, size))

    def quantiles(self, shares: Any) -> list[float]:
        return _floats(self.scale * (-np.log1p(-np.asarray(shares))) ** (1 / self.shape))


@attrs.frozen
class Poisson(_FromZero):
    """How many of something, as a whole number. For the gaps between them, use Exponential."""

    mean: float = _not_negative()

    def draw(self, rng: "Generator", size: int) -> list[int]:
        counts: list[int] = rng.poisson(self.mean, size).tolist()
        return counts

    def quantiles(self, shares: Any) -> list[int]:
        from scipy.stats import poisson

        return [max(0, int(count)) for count in poisson.ppf(np.asarray(shares), self.mean)]


def _pick(values: Any, indices: Any) -> list[Any]:
    return [values[index] for index in indices.tolist()]


def _range_of(values: list[Any] | tuple[Any, ...]) -> tuple[float, float]:
    if all(isinstance(value, Real) and not holds_dates(value) for value in values):
        return (min(values), max(values))
    return (-math.inf, math.inf)


@attrs.frozen
class Choice(Distribution):
    """One of ``values``, in proportion to ``weights``, or all equally likely."""

    values: tuple[Any, ...] = attrs.field(converter=_plain_values)
    weights: tuple[float, ...] | None = attrs.field(
        default=None, converter=attrs.converters.optional(_plain_values)
    )

    if TYPE_CHECKING:

        def __init__(self, values: Iterable[Any], weights: Iterable[float] | None = None): ...

    def __attrs_post_init__(self) -> None:
        weights = self._weights()
        if not self.values:
            raise ModelError("Choice needs at least one value.")
        if len(weights) != len(self.values):
            raise ModelError(
                f"Choice has {len(self.values)} values but {len(weights)} weights. "
                "Give one weight for each value."
            )
        if not all(_is_finite(weight) and weight >= 0 for weight in weights) or not any(weights):
            raise ModelError(
                "The weights of Choice must be finite numbers, 0 or more and not all 0, "
                f"but they are {brief(weights)}.{date_advice(*weights)}"
            )

    def __deepcopy__(self, memo: dict[int, Any]) -> "Choice":
        # A model may change a list that it drew, which the next run must not see.
        values = copy.deepcopy(self.values, memo)
        return self if values is self.values else Choice(values, self.weights)

    def _weights(self) -> tuple[float, ...]:
        return (1,) * len(self.values) if self.weights is None else self.weights

    @functools.cached_property
    def _bounds(self) -> Any:
        return np.cumsum([weight for weight in self._weights() if weight], dtype=float)

    @functools.cached_property
    def _possible(self) -> list[Any]:
        return [value for value, weight in zip(self.values, self._weights(), strict=True) if weight]

    def quantiles(self, shares: Any) -> list[Any]:
        indices = self._bounds[:-1].searchsorted(np.asarray(shares) * self._bounds[-1], "right")
        return _pick(self._possible, indices)

    @property
    def support(self) -> tuple[float, float]:
        return _range_of(self._possible)


@attrs.frozen
class Empirical(Distribution):
    """One of the measured ``samples``, all equally likely. It never gives a value between them."""

    samples: tuple[float, ...] = attrs.field(converter=_plain_values)
    _ordered: tuple[float, ...] = attrs.field(init=False, repr=False, eq=False)

    if TYPE_CHECKING:

        def __init__(self, samples: Iterable[float]) -> None: ...

    def __attrs_post_init__(self) -> None:
        if not self.samples:
            raise ModelError("Empirical needs at least one sample.")
        for position, sample in enumerate(self.samples):
            if not _is_finite(sample):
                advice = " Remove missing values; for other kinds of value use Choice."
                raise ModelError(
                    f"The samples of Empirical must be finite numbers, but samples[{position}] is "
                    f"{brief(sample)}.{date_advice(*self.samples) or advice}"
                )
        _set_field(self, "_ordered", tuple(sorted(self.samples)))

    def quantiles(self, shares: Any) -> list[float]:
        count = len(self._ordered)
        return _pick(self._ordered, np.minimum(np.asarray(shares) * count, count - 1).astype(int))

    @property
    def support(self) -> tuple[float, float]:
        return (self._ordered[0], self._ordered[-1])


@attrs.frozen
class _FromScipy(Distribution):
    """Draws by inversion, since SciPy's own draws may depend on how many are asked for at once."""

    frozen: Any

    def __attrs_post_init__(self) -> None:
        arguments = (*getattr(self.frozen, "args", ()), *getattr(self.frozen, "kwds", {}).values())
        if advice := date_advice(*arguments):
            raise ModelError(f"A SciPy distribution was given {brief(arguments)}.{advice}")

    def quantiles(self, shares: Any) -> list[Any]:
        inverse = getattr(self.frozen, "ppf", None) or self.frozen.icdf
        # At exactly 0, SciPy answers with a value outside the support.
        values = inverse(np.maximum(shares, 2.0**-54))
        if np.isnan(values).any():
            raise ModelError("A SciPy distribution gave NaN. Check its arguments.")
        if hasattr(self.frozen, "ppf") and hasattr(self.frozen, "pmf"):
            return [int(value) if value.is_integer() else value for value in _floats(values)]
        return _floats(values)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.frozen.support()
        return (float(low), float(high))


# Speed trick: a sampler of exactly these classes takes the arrays, and so makes no lists.
FLOAT_DRAWS: dict[type, Callable[[Any, "Generator", int], Any]] = {
    Exponential: lambda given, rng, size: rng.exponential(given.mean, size),
    Gamma: lambda given, rng, size: rng.gamma(given.shape, given.scale, size),
}


def protect_scipy_copies() -> None:
    """Call before copying or pickling users' values.

    Left alone, a copy of ``scipy.stats.Normal(mu, sigma)`` silently becomes the standard normal,
    because that is what its ``__new__`` makes when called with no arguments.
    """
    normal = getattr(sys.modules.get("scipy.stats"), "Normal", None)
    if normal is not None:
        copyreg.pickle(normal, _reduce_without_new)


def _reduce_without_new(value: Any) -> tuple[Any, ...]:
    return object.__new__, (type(value),), value.__getstate__()
