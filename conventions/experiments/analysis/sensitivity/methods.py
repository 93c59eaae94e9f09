"""The scenarios of a sensitivity analysis, and the measures that SALib finds from their means."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from conventions.basics.extras import import_extra
from conventions.distributions import Uniform
from conventions.experiments.analysis.sensitivity.morris_steps import LEVELS, USUAL_STEP, steps_of
from conventions.experiments.studies import designs
from conventions.experiments.studies.size_limits import check_size

Measures = dict[str, dict[str, float]]


class Design:
    """SALib works on shares from 0 to 1, which each range turns into values."""

    method: str
    default_samples: int
    measures: Mapping[str, str]
    """Our name for each of SALib's measures."""
    ranking: str
    """The measure by which parameters are ranked."""
    scenarios: list[dict[str, Any]]
    """Each of the ``samples`` is a block of neighbouring scenarios."""
    has_changed_since_first_release = False
    """Whether release 0.1.0 may have made other scenarios from the same ranges."""

    def __init__(self, ranges: Mapping[str, Any], samples: int, seed: int) -> None:
        self.samples, self.parameters = samples, list(ranges)
        self._sampler, self._analyser = (
            import_extra(f"SALib.{part}.{self.method}", "sensitivity", "Sensitivity analysis")
            for part in ("sample", "analyze")
        )
        count = len(ranges)
        self._problem = {"num_vars": count, "names": [*ranges], "bounds": [[0, 1]] * count}
        # SALib takes a seed of 0 for no seed.
        self._options: dict[str, Any] = {"seed": seed + 1}

    def analysed(self, means: Any) -> Measures:
        """Each parameter's measures; all NaN if there are no ``means``."""
        found = {} if means is None else self._found(means)
        rows: Measures = {}
        for index, parameter in enumerate(self.parameters):
            row = rows[parameter] = {}
            for name, theirs in self.measures.items():
                value = row[name] = float(found[theirs][index]) if found else math.nan
                if name not in ("mu", "sigma"):
                    margin = float(found[f"{theirs}_conf"][index]) if found else math.nan
                    row[f"{name}_low"], row[f"{name}_high"] = value - margin, value + margin
        return rows

    def effects(self, blocks: Any) -> Any:
        """What changing each parameter did, by block, given the values in the first blocks."""
        raise NotImplementedError

    def _found(self, means: Any) -> Any:
        raise NotImplementedError


class Sobol(Design):
    """A block is one point, that point with each parameter taken from another, and the other."""

    method, default_samples, ranking = "sobol", 256, "total"
    measures: Mapping[str, str] = {"first_order": "S1", "total": "ST"}

    def __init__(self, ranges: Mapping[str, Any], samples: int, seed: int) -> None:
        super().__init__(ranges, samples, seed)
        check_size(designs.checked_power_of_two(samples) * (len(ranges) + 2))
        self._options["calc_second_order"] = False
        shares = self._sampler.sample(self._problem, samples, **self._options)
        self.scenarios = designs.scenarios_at(shares, designs.distributions_of(ranges))

    def effects(self, blocks: Any) -> Any:
        return blocks[:, 1:-1] - blocks[:, :1]

    def _found(self, means: Any) -> Any:
        return self._analyser.analyze(self._problem, means, **self._options)


class Morris(Design):
    """A block is a trajectory, which moves each parameter once."""

    method, default_samples, ranking = "morris", 20, "mu_star"
    measures: Mapping[str, str] = {"mu": "mu", "mu_star": "mu_star", "sigma": "sigma"}

    def __init__(self, ranges: Mapping[str, Any], samples: int, seed: int) -> None:
        super().__init__(ranges, samples, seed)
        check_size(samples * (len(ranges) + 1))
        self._options["num_levels"] = LEVELS
        self._shares = self._sampler.sample(self._problem, samples, **self._options)
        paths = self._shares.reshape(samples, -1, len(ranges))
        # By trajectory, move and parameter: 1 for a move up, -1 for one down, and otherwise 0.
        self._moves = np.sign(np.diff(paths, axis=1))
        self.scenarios = [{} for _ in self._shares]
        sizes = []
        for column, (name, distribution) in enumerate(designs.distributions_of(ranges).items()):
            self.has_changed_since_first_release |= not isinstance(distribution, Uniform)
            shares = paths[:, :, column]
            levels = np.sort(shares[:, [0, -1]])
            rng = np.random.default_rng([seed, column])
            is_range = isinstance(ranges[name], range)
            steps = steps_of(name, distribution, levels, rng, is_range=is_range)
            for scenario, is_upper in enumerate((shares > levels[:, :1]).ravel().tolist()):
                self.scenarios[scenario][name] = steps.ends[scenario // shares.shape[1]][is_upper]
            sizes.append(steps.sizes)
        self._sizes = np.transpose(sizes)

    def effects(self, blocks: Any) -> Any:
        count = len(blocks)
        changes = np.einsum("tm,tmp->tp", np.diff(blocks), self._moves[:count])
        return changes / self._sizes[:count]

    def _found(self, means: Any) -> Any:
        def analyse(values: Any) -> Any:
            return self._analyser.analyze(self._problem, self._shares, values, **self._options)

        # SALib knows one size of step, so it is given what steps of that size would have done.
        effects = self.effects(means.reshape(self.samples, -1))
        changes = np.einsum("tp,tmp->tm", effects * USUAL_STEP, self._moves)
        rescaled = analyse(np.pad(changes.cumsum(axis=1), [(0, 0), (1, 0)]).ravel())
        # Where no rescaling is needed, its rounding is kept out of the result.
        is_usual = np.isclose(self._sizes, USUAL_STEP, rtol=1e-9).all(axis=0)
        plain = analyse(means)
        names = [*self.measures.values(), "mu_star_conf"]
        return {name: np.where(is_usual, plain[name], rescaled[name]) for name in names}
