"""Reads the optional keys of a problem file: orders, rail, impacts, risk and the like."""

from typing import Any, get_args

import numpy as np

from geobio.models.fields import POSITIVE, SHARE, SIGNED, Axis, Fields, Range
from geobio.models.problem import Difference, Floats, Impact, Measure, ModelName, Orders, RailLeg, Risk, SiteOrder

_TAIL = Range(POSITIVE.low, 1.0, "must be above 0 and at most 1")
_CHOSEN_KINDS = {
    "integrated": ("collection", "biorefinery"),
    "procurement": ("collection",),
    "investment": ("biorefinery",),
}


def read(root: Fields, model: ModelName, axes: dict[str, Axis]) -> dict[str, Any]:
    """The fields of BaseProblem. A key that the model has no use for is left unread, and so counts as unknown."""
    found: dict[str, Any] = {
        "loading_usd_per_dt": root.number("loading_usd_per_dt", default=0.0),
        "max_haul_miles": root.number("max_haul_miles") if root.has("max_haul_miles") else None,
        "discount_rate_per_period": root.number("discount_rate_per_period", SHARE, default=0.0),
    }
    if root.has("orders"):
        found["orders"] = _orders(root.child("orders"), model)
    if "collection" in axes and root.has("biomass_rail"):
        found["biomass_rail"] = _rail(root.child("biomass_rail"), axes["collection"], axes["biorefinery"])
    if "blending" in axes and root.has("fuel_rail"):
        found["fuel_rail"] = _rail(root.child("fuel_rail"), axes["biorefinery"], axes["blending"])
    if root.has("impacts"):
        impacts = root.child("impacts")
        measures = [measure for measure in get_args(Measure) if impacts.has(measure)]
        found["impacts"] = {measure: _impact(impacts.child(measure), model, axes) for measure in measures}
    return found


def read_risk(root: Fields) -> Risk:
    if not root.has("risk"):
        return Risk()
    risk = root.child("risk")
    return Risk(risk.number("weight", SHARE, Risk.weight), risk.number("tail_share", _TAIL, Risk.tail_share))


def _orders(orders: Fields, model: ModelName) -> Orders:
    def records(key: str) -> list[Fields]:
        return orders.records(key) if orders.has(key) else []

    def site_orders(key: str) -> tuple[SiteOrder, ...]:
        return tuple(
            SiteOrder(
                order.text("kind", among=_CHOSEN_KINDS[model]),  # type: ignore[arg-type]
                order.text("site"),
                order.text("size") if order.has("size") else None,
            )
            for order in records(key)
        )

    return Orders(
        open=site_orders("open"),
        forbid=site_orders("forbid"),
        budget_usd=orders.number("budget_usd") if orders.has("budget_usd") else None,
        max_biorefineries=orders.count("max_biorefineries") if orders.has("max_biorefineries") else None,
        differ_from=tuple(
            Difference(other.names("sites", may_be_empty=True), other.count("by")) for other in records("differ_from")
        ),
        price_usd_per_dt=orders.number("price_usd_per_dt") if orders.has("price_usd_per_dt") else None,
    )


def _rail(rail: Fields, origins: Axis, destinations: Axis) -> RailLeg:
    rail_miles = rail.array("rail_miles", origins, destinations, gaps=True)
    access_miles = rail.array("access_miles", origins, destinations, gaps=True)
    no_access = np.isinf(access_miles)
    return RailLeg(
        rail_miles=np.where(no_access, np.inf, rail_miles),
        access_miles=np.where(no_access, 0.0, access_miles),
        usd_per_unit_mile=rail.number("usd_per_unit_mile"),
        transload_usd_per_unit=rail.number("transload_usd_per_unit"),
    )


def _impact(impact: Fields, model: ModelName, axes: dict[str, Axis]) -> Impact:
    def factors(key: str, axis: Axis) -> Floats:
        if not impact.has(key):
            return np.zeros(axis.length or 0)
        if impact.length(key) is None:
            return np.full(axis.length or 0, impact.number(key, SIGNED))
        return impact.array(key, axis, allowed=SIGNED)

    def by_size(kind: str) -> Floats:
        no_sizes = Axis(0, f"{kind} size (the {model} model has none)")
        return factors(f"per_{kind}", axes[f"{kind}_sizes"] if kind in _CHOSEN_KINDS[model] else no_sizes)

    def factor(key: str) -> float:
        return impact.number(key, SIGNED, default=0.0)

    return Impact(
        usd_per_unit=factor("usd_per_unit"),
        per_dt_bought=factors("per_dt_bought", axes["biomass"] if model == "integrated" else Axis(1, "biomass type")),
        per_dt_mile_truck=factor("per_dt_mile_truck"),
        per_dt_mile_rail=factor("per_dt_mile_rail"),
        per_dt_collected=factor("per_dt_collected"),
        per_gal_made=factor("per_gal_made"),
        per_gal_mile_truck=factor("per_gal_mile_truck"),
        per_gal_mile_rail=factor("per_gal_mile_rail"),
        per_collection=by_size("collection"),
        per_biorefinery=by_size("biorefinery"),
    )
