"""Random draws. Each purpose has its own stream, so that changing one setting leaves the other draws as they were."""

import zlib

import numpy as np

from geobio.models.problem import Floats


def generator(seed: int, *purpose: str | int) -> np.random.Generator:
    key = [zlib.crc32(part.encode()) if isinstance(part, str) else int(part) for part in purpose]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(len(key), *key)))


def yearly_factors(draws: np.random.Generator, variability: float, sites: int, years: int) -> Floats:
    """[site, year]: 1 in the first year, then evenly within `variability` of it. More years only add draws."""
    swings = np.vstack([np.zeros(sites), draws.uniform(-1, 1, (years - 1, sites))])
    return 1 + variability * swings.T
