"""The user's own table of yield scenarios."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geobio.errors import InputError
from geobio.layers.layer import count, some
from geobio.models.limits import check_size
from geobio.models.problem import Floats
from geobio.network.draws import generator
from geobio.network.region import Region
from geobio.network.weather import Sample


@dataclass(frozen=True, eq=False)
class ListedYields:
    """Scenarios of the model's whole horizon, or else of one year, from which each year is drawn."""

    yield_dt_per_acre: Floats  # [scenario, farm, period]
    probability: Floats

    @classmethod
    def of(
        cls, region: Region, farm_of_county: pd.Series, acres: pd.Series, farms: tuple[str, ...], periods: int
    ) -> "ListedYields":
        table = region.frame("yields")
        listed = sorted(table.period.unique())
        if 1 < len(listed) < periods:
            raise InputError(f"layers.yields: has {len(listed)} periods, and investment.years is {periods}.")
        if len(listed) > periods:
            region.warnings.append(f"layers.yields has {len(listed)} periods, and this model uses the first {periods}.")
        listed, scenarios = listed[:periods], table.scenario.unique()
        growing = farm_of_county.notna()
        fips = region.counties.fips[growing]
        check_size(scenarios=len(scenarios), supply=len(fips), periods=len(listed))
        wanted = pd.MultiIndex.from_product([scenarios, fips, listed], names=["scenario", "fips", "period"])
        cells = table.set_index(["scenario", "fips", "period"]).dt_per_acre.reindex(wanted)
        if len(missing := cells.index[cells.isna()]):
            gaps = (f"county {county} in scenario {name}, period {period}" for name, county, period in missing[:4])
            raise InputError(
                f"layers.yields: lacks {count(len(missing), 'yield')} for counties that have crops, "
                f"such as {some(gaps, 4, '; ')}."
            )
        weights = (farm_of_county[growing].to_numpy()[:, None] == np.array(farms)) * acres[growing].to_numpy()[:, None]
        by_county = cells.to_numpy(float).reshape(len(scenarios), len(fips), len(listed))
        odds = table.groupby("scenario").probability.first()[scenarios].to_numpy(float)
        odds = np.full(len(odds), 1 / len(odds)) if np.isnan(odds).all() else odds
        if not abs(odds.sum() - 1) <= 1e-3:
            raise InputError(f"layers.yields: the probabilities of its scenarios sum to {odds.sum():g}, not 1.")
        return cls(np.einsum("sct,cf->sft", by_county, weights / weights.sum(axis=0), optimize=True), odds / odds.sum())

    def covers(self, periods: int) -> bool:
        return self.yield_dt_per_acre.shape[2] == periods

    def whole(self) -> Sample:
        return Sample(self.yield_dt_per_acre, self.probability, None)

    def mean(self, periods: int) -> Floats:
        mean = np.tensordot(self.probability, self.yield_dt_per_acre, axes=1)
        return mean if self.covers(periods) else np.repeat(mean, periods, axis=1)

    def independent(self, scenarios: int, periods: int, seed: int, stream: tuple[int, ...]) -> Sample:
        picks = [
            generator(seed, "listed", run, *stream).choice(len(self.probability), scenarios, p=self.probability)
            for run in range(1 if self.covers(periods) else periods)
        ]
        yields = np.concatenate([self.yield_dt_per_acre[rows] for rows in picks], axis=2)
        return Sample(yields, np.full(scenarios, 1 / scenarios), None)
