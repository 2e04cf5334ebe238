"""What a reader of a plan should be told about its study: assumptions, defaults, and overrides that did nothing."""

from collections.abc import Callable
from functools import cache

from geobio.study.catalogue import Parts, catalogue, describe, join_key, toml_text, values_of
from geobio.study.load import example_study
from geobio.study.study import Study
from geobio.study.text import Mark

_OWN_NAME = {"purchase_usd_per_dt": "price_usd_per_dt", "efficiency": "gal_per_dt"}


def why_idle(study: Study, parts: Parts, model: str, has_layer: Callable[[str], bool]) -> str | None:
    """Why a key has no bearing on this model's problem, or None if it has one."""
    known = describe(parts)
    if known is None:
        return None
    if model not in known.models:
        return f"the {model} model does not use it{_instead(parts, model)}"
    key, table = join_key(parts), parts[0]
    by_rail = (table == "rail" and key != "rail.enabled") or (table in ("emissions", "jobs") and "rail_" in key)
    biomass = study.biomass.get(parts[1]) if table == "biomass" and len(parts) > 2 else None
    procurement = study.procurement
    named_plants = bool(procurement.plant_sites or procurement.plants_from_plan)
    by_population = key in ("demand.gal_per_person_year", "demand.largest_counties")
    by_refinery = key.startswith(("demand.cat_cracking", "layers.refineries"))
    has_districts = has_layer("districts") or (model == "procurement" and has_layer("farm_districts"))
    reasons = {
        "rail.enabled is false": by_rail and not study.rail.enabled,
        "that type is not enabled": biomass and not biomass.enabled and parts[2] != "enabled",
        "horizon.seasons is empty": parts[-1] == "harvest_seasons" and not study.horizon.seasons,
        "the horizon is one year": parts[-1] == "variability" and study.horizon.years == 1,
        "the yields come from layers.yields": has_layer("yields")
        and (table == "weather" or key == "procurement.scenarios"),
        "weather.groups names the groups": key == "weather.group_count" and study.weather.groups,
        "demand comes from layers.demand": (by_population or by_refinery) and has_layer("demand"),
        "the study has no refineries layer": by_refinery and not has_layer("refineries"),
        "demand.total_gal_per_year fixes the total": study.demand.total_gal_per_year is not None
        and key in ("demand.cat_cracking_share", "demand.gal_per_person_year")
        and parts in study._overridden,
        "the study has a districts layer": key == "hubs.clusters" and has_districts,
        "procurement has layers.farm_districts": parts[:2] == ("layers", "districts")
        and model == "procurement"
        and has_layer("farm_districts"),
        "the study has no sites layer": key in ("biorefineries.min_acres", "biorefineries.exclude_names")
        and not has_layer("sites"),
        "the plants are named outright": named_plants
        and model == "procurement"
        and (key == "procurement.plants" or (table == "biorefineries" and parts[1:2] != ("existing",))),
        "there is no existing plant": key == "procurement.gal_per_dt" and not study.biorefineries.existing,
        "procurement.hub_discount replaces it": key == "transport.hub_discount"
        and model == "procurement"
        and procurement.hub_discount is not None,
        "every size factor is 1": key == "finance.doubling_cost_increase"
        and {study.hubs.size_factor, study.biorefineries.size_factor, procurement.hub_size_factor} == {1},
        "hubs.enabled is false": table == "hubs"
        and model == "integrated"
        and not study.hubs.enabled
        and parts[1:2] not in (("enabled",), ("existing",)),
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def _instead(parts: Parts, model: str) -> str:
    name = _OWN_NAME.get(parts[-1], parts[-1])
    names = ("hub_" + parts[1],) if parts[0] == "hubs" and len(parts) > 1 else (name,)
    alike = [key for key, about in catalogue().items() if key[-1] in names and model in about.models]
    alike.sort(key=lambda key: key[0] != model)
    return f" (see {join_key(alike[0])})" if alike else ""


def idle_overrides(study: Study, model: str, has_layer: Callable[[str], bool]) -> list[str]:
    """A warning for each override, typed or from a named setting, that cannot change this model's problem."""
    return [
        f"{join_key(parts)} was set, but has no effect: {reason}."
        for parts in study._overridden
        if parts[0] != "downloads" and (reason := why_idle(study, parts, model, has_layer))
    ]


def was_overridden(study: Study, parts: Parts) -> bool:
    return parts in study._overridden


def is_untouched_default(study: Study, parts: Parts) -> bool:
    """Whether a key still has the value that `geobio new` worked out for it."""
    mark = study._marks.get(parts)
    if mark is None or mark.kind != "Default" or parts in study._overridden:
        return False
    value = getattr(getattr(study, parts[0]), parts[1])
    return value is not None and mark.value == toml_text(value)


@cache
def _example_values() -> dict[Parts, object]:
    return dict(values_of(example_study()))


def standard_assumptions(study: Study) -> dict[Parts, Mark]:
    """The bundled study's marks on those values that `study` shares with it. Most are the defaults of their keys."""
    example = example_study()
    ours, theirs = dict(values_of(study)), _example_values()

    def shared(parts: Parts) -> bool:
        keys = [parts] if parts in theirs else [key for key in theirs if key[: len(parts)] == parts]
        return 2 * sum(ours.get(key) == theirs[key] for key in keys) > len(keys)

    local = ("layers", "settings", "seed", "crops", "weather")
    return {parts: mark for parts, mark in example._marks.items() if parts[0] not in local and shared(parts)}


def marked(study: Study, kind: str, model: str, has_layer: Callable[[str], bool]) -> dict[Parts, str]:
    """The study's comments of one kind that bear on the model, each led by its key and value."""
    values, sentences = dict(values_of(study)), {}
    marks = study._marks if kind == "Default" else standard_assumptions(study) | study._marks
    for parts, mark in marks.items():
        if mark.kind != kind or parts[0] == "settings" or why_idle(study, parts, model, has_layer):
            continue
        value = values.get(parts)
        shown = "" if value is None or parts[0] == "layers" else toml_text(value)
        if mark.value is None or mark.value == shown:
            sentences[parts] = join_key(parts) + (f" = {shown}" if 0 < len(shown) <= 60 else "") + f": {mark.reason}"
    return sentences


def title_suffix(study: Study) -> str:
    return "".join(f", {name}" for name in study._applied)
