"""The keys of the two models with uncertain yields."""

from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, model_validator

from geobio.study.facilities import SIZE_FACTOR, HubSize, hub_sizes
from geobio.study.keys import Amount, Count, Positive, PositiveShare, Section, Share, Texts, Whole, as_list, key
from geobio.study.logistics import MOST_YEARS

MOST_SCENARIOS = 200_000
_PRICE = "Fix the offer to farmers. Unset: the model chooses it"
_SALVAGE = "What a harvested ton that is not used sells for"
_REPLICATIONS = "SAA: how many samples of `scenarios` are solved"
_EVALUATIONS = "SAA: how many fresh samples the chosen plan is tried on"
_EVALUATION_SCENARIOS = "SAA: the size of each fresh sample. Unset: 20 times `scenarios`"
_FORESIGHT = "SAA: how many scenarios are solved one by one, for the value of perfect information"


class Procurement(Section):
    scenarios: Count = key(80, "scenarios", "How many years of weather are drawn", le=MOST_SCENARIOS)
    price_usd_per_dt: Amount | None = key(None, "USD/dt", _PRICE)
    penalty_usd_per_dt: Amount = key(200.0, "USD/dt", "The cost of a ton bought elsewhere when harvests fall short")
    salvage_usd_per_dt: Amount = key(5.0, "USD/dt", _SALVAGE)
    transport_usd_per_dt_mile: Amount = key(0.15, "USD/dt a mile", "The cost of trucking the energy crop")
    hub_discount: Share | None = key(
        None, "share", "Replaces `transport.hub_discount` in this model. Overriding that key overrides this one too"
    )
    plants: Count | None = key(None, "plants", "How many of the best-ranked candidates have a plant. Unset: scaled")
    plant_sites: Texts = key((), "", "In place of `plants`: the sites or counties that have one")
    plants_from_plan: Path | None = key(
        None, "", "In place of `plants`: a plan.json or its folder. Its plants share their tonnage by capacity"
    )
    plant_demand_dt: Amount | None = key(None, "dt a year", "What a plant needs, on average. Unset: scaled")
    gal_per_dt: Positive = key(80.0, "gal/dt", "Turns the capacity of an existing plant into the tons that it needs")
    hubs_per_district: Count = key(2, "sites", "Hub candidates drawn at random in each farm district")
    hub_size_factor: Positive | None = key(None, "factor", f"{SIZE_FACTOR}. Unset: scaled")
    hub_sizes: dict[str, HubSize] = key(
        hub_sizes(small=(500e3, 3.5e6), large=(1e6, 6e6)).copy, "", "The sizes on offer", min_length=1
    )
    replications: Count = key(10, "samples", _REPLICATIONS, ge=2)
    evaluations: Count = key(10, "samples", _EVALUATIONS, ge=2)
    evaluation_scenarios: Count | None = key(None, "scenarios", _EVALUATION_SCENARIOS, le=MOST_SCENARIOS)
    foresight_scenarios: Whole = key(40, "scenarios", _FORESIGHT, le=MOST_SCENARIOS)

    @model_validator(mode="after")
    def _is_consistent(self) -> "Procurement":
        if self.salvage_usd_per_dt > self.penalty_usd_per_dt:
            raise ValueError(
                f"salvage_usd_per_dt ({self.salvage_usd_per_dt:g}) is above penalty_usd_per_dt "
                f"({self.penalty_usd_per_dt:g}), so that a ton would be worth more unused than used."
            )
        if self.plant_sites and self.plants_from_plan:
            raise ValueError("plant_sites and plants_from_plan both name the plants. Keep one.")
        return self


class Investment(Section):
    years: Count = key(5, "years", "The length of the plan", le=MOST_YEARS)
    scenarios: Count = key(500, "scenarios", "How many runs of weather are drawn", le=MOST_SCENARIOS)
    price_usd_per_dt: Amount | None = key(None, "USD/dt", _PRICE)
    fuel_price_usd_per_gal: Annotated[tuple[Amount, ...], BeforeValidator(as_list)] = key(
        (2.8,), "USD/gal", "One price, or a list with one for each year"
    )
    gal_per_dt: Positive = key(75.0, "gal/dt", "The fuel from a ton of the energy crop")
    processing_usd_per_dt: Amount = key(20.0, "USD/dt", "The cost of making fuel from it")
    transport_usd_per_dt_mile: Amount = key(0.15, "USD/dt a mile", "The cost of trucking it")
    salvage_usd_per_dt: Amount = key(5.0, "USD/dt", _SALVAGE)
    replications: Count = key(15, "samples", _REPLICATIONS, ge=2)
    evaluations: Count = key(15, "samples", _EVALUATIONS, ge=2)
    evaluation_scenarios: Count | None = key(None, "scenarios", _EVALUATION_SCENARIOS, le=MOST_SCENARIOS)
    foresight_scenarios: Whole = key(40, "scenarios", _FORESIGHT, le=MOST_SCENARIOS)

    @model_validator(mode="after")
    def _has_a_price_for_each_year(self) -> "Investment":
        if (prices := len(self.fuel_price_usd_per_gal)) not in (1, self.years):
            raise ValueError(
                f"fuel_price_usd_per_gal has {prices} prices for {self.years} years. Give one, or one each."
            )
        return self


class Risk(Section):
    weight: Share = key(0.0, "share", "The weight on the mean of the worst outcomes; the rest is on the mean of all")
    tail_share: PositiveShare = key(0.1, "share", "The part of all outcomes that counts as the worst")
