"""A study under each combination of values, built with the layers, distances and draws that they share."""

import dataclasses
import itertools
from dataclasses import dataclass

import numpy as np

from geobio.analysis.rows import Row, as_typed, setting_cell
from geobio.analysis.values import SETTING
from geobio.errors import GeobioError, InputError
from geobio.models.problem import ModelName, StochasticProblem
from geobio.network.build import Builder
from geobio.network.built import Network
from geobio.progress import stage
from geobio.study.study import Study

_BASE = "base"  # among named settings: the study as it stands


@dataclass(frozen=True, eq=False)
class Variant:
    label: str
    values: dict[str, object]
    study: Study | None = None
    network: Network | None = None
    failure: str = ""  # why there is no network

    def cells(self) -> Row:
        """A table's first columns."""
        return {"point": self.label, **{key: setting_cell(value) for key, value in self.values.items()}}


def build_variants(study: Study, values: dict[str, list[object]], model: ModelName) -> list[Variant]:
    """Every combination, the last key fastest. One that cannot be built is kept, with the reason."""
    _refuse_slips(study, values)
    combinations = [dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*values.values())]
    builder = Builder()
    variants: list[Variant] = []
    with stage("Preparing") as progress:
        for chosen in combinations:
            label = _label(chosen)
            progress.update(label if chosen else "")
            try:
                varied = _vary(study, chosen)
                network = _share_yields(builder.build(varied, model), variants)
                variants.append(Variant(label, chosen, varied, network))
            except GeobioError as error:
                if len(combinations) == 1:
                    raise
                variants.append(Variant(label, chosen, failure=str(error)))
    if not any(variant.network for variant in variants):
        raise InputError(*dict.fromkeys(variant.failure for variant in variants))
    return variants


def _refuse_slips(study: Study, values: dict[str, list[object]]) -> None:
    """A mistyped name or value stops the run at once. A number out of range costs only its own point."""
    faults: list[str] = []
    for name in values.get(SETTING, []):
        try:
            _vary(study, {SETTING: name})
        except InputError as error:
            faults += error.faults
    for key, options in values.items():
        words = [value for value in options if isinstance(value, str)]
        for word in words if key != SETTING and len(words) < len(options) else []:
            try:
                study.override({key: word})
            except InputError as error:
                faults += error.faults
    if faults:
        raise InputError(*dict.fromkeys(faults))


def _vary(study: Study, chosen: dict[str, object]) -> Study:
    if SETTING in chosen and (chosen[SETTING] != _BASE or _BASE in study.settings):
        study = study.setting(str(chosen[SETTING]))
    overrides = {key: value for key, value in chosen.items() if key != SETTING}
    return study.override(overrides) if overrides else study


def _label(chosen: dict[str, object]) -> str:
    short = [key.rpartition(".")[2] for key in chosen]
    names = short if len(set(short)) == len(short) else list(chosen)
    parts = [
        as_typed(value) if name == SETTING else f"{name} = {as_typed(value)}"
        for name, value in zip(names, chosen.values(), strict=True)
    ]
    return ", ".join(parts) or _BASE


def _share_yields(network: Network, earlier: list[Variant]) -> Network:
    """Yields are most of a stochastic problem's memory, and most keys leave them as they were."""
    problem = network.problem
    before = next((variant.network.problem for variant in reversed(earlier) if variant.network), None)
    if (
        isinstance(problem, StochasticProblem)
        and isinstance(before, StochasticProblem)
        and np.array_equal(problem.yield_dt_per_acre, before.yield_dt_per_acre)
    ):
        shared = dataclasses.replace(problem, yield_dt_per_acre=before.yield_dt_per_acre)
        return dataclasses.replace(network, problem=shared)
    return network


def title_of(variants: list[Variant]) -> str:
    return next(variant.network.title for variant in variants if variant.network)
