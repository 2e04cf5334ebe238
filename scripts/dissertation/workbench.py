"""Solving named changes to the Texas study through geobio's public API."""

import json
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import geobio
from scripts.dissertation.evidence import Built, Case, Cases

Changes = dict[str, Any]  # dotted study keys


class Workbench:
    """Keeps a copy of the Texas study, in which every experiment is a named setting that anyone can run again."""

    def __init__(self, folder: Path) -> None:
        self.texas = geobio.load("texas")
        self._file = folder / "study" / "study.toml"
        shutil.copytree(self.texas.path.parent, self._file.parent, dirs_exist_ok=True, copy_function=shutil.copyfile)
        self._text = self._file.read_text(encoding="utf-8")
        self._settings: dict[str, Changes] = {}

    def setting(self, name: str) -> Changes:
        """The changes that one of the study's own settings makes."""
        return {key: value for key, value in _dotted(self.texas.settings[name]) if key != "description"}

    def solve(self, model: str, experiments: dict[str, Changes], gap: float | None = None) -> Cases:
        sweep = geobio.sweep(self._study(experiments), {"setting": list(experiments)}, model=model, gap=gap)
        _require_solved(sweep)
        return {point.label: _case(point.network, point.plan) for point in sweep.points}

    def saa(self, model: str, experiments: dict[str, Changes]) -> dict[str, dict[str, Any]]:
        study = self._study(experiments).override({f"{model}.foresight_scenarios": 0})
        saa = geobio.saa(study, {"setting": list(experiments)}, model=model)
        _require_solved(saa)
        return saa.table.set_index("point").to_dict("index")

    def with_fee(self, sizes_key: str, investment_usd: float) -> Changes:
        """Add the same sum to the investment in every size."""
        values = self.texas.values()
        keys = [key for key in values if key.startswith(f"{sizes_key}.") and key.endswith(".investment_usd")]
        return {key: values[key] + investment_usd for key in keys}

    def charged(self, case: Case, like: Case, sizes_key: str, investment_usd: float) -> Case:
        """Note what `with_fee` added to each fixed cost. `like` has no fee, and shows what share the horizon pays."""
        values = self.texas.values()
        invested_usd = sum(values[f"{sizes_key}.{each.size}.investment_usd"] for each in like.hubs + like.plants)
        return replace(case, fee_usd=investment_usd * like.fixed_usd / invested_usd)

    def _study(self, experiments: dict[str, Changes]) -> "geobio.Study":
        self._settings |= {name: each for name, each in experiments.items() if each and name not in self.texas.settings}
        lines = [self._text]
        for name, changes in self._settings.items():
            lines += ["", f'[settings."{name}"]', *(f"{key} = {json.dumps(value)}" for key, value in changes.items())]
        self._file.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return geobio.load(self._file)


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _require_solved(analysis: Any) -> None:
    unsolved = analysis.table.query("status != 'solved'")
    if len(unsolved):
        raise SystemExit("\n".join(f"{row.point}: {row.status}. {row.reason}" for row in unsolved.itertuples()))


def _case(network: Any, plan: Any) -> Case:
    sites = network.geography.sites
    lon = dict(zip(zip(sites.kind, sites.site, strict=True), sites.geometry.x, strict=True))
    busiest_first = sorted(plan.use, key=lambda use: -sum(use.throughput))
    chosen = {(each.kind, each.site) for each in plan.facilities}

    def built(kind: str) -> tuple[Built, ...]:
        uses = [use for use in busiest_first if use.kind == kind and (kind, use.site) in chosen]
        return tuple(Built(use.site, use.size, lon[kind, use.site]) for use in uses)

    return Case(
        objective=plan.objective,
        bound=plan.bound,
        years=network.years,
        price=plan.price or 0.0,
        hubs=built("collection"),
        plants=built("biorefinery"),
        costs=plan.costs,
        totals=plan.totals,
        farms=int((sites.kind == "farm").sum()),
    )
