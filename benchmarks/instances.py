"""The benchmark's problems by name, written to files as a user would have them."""

import json
from pathlib import Path

import numpy as np

import geobio
from benchmarks import problems

TEXAS = [f"S{number}" for number in range(1, 11)]


def problem_file(folder: Path, name: str, seed: int = 1) -> Path:
    """`C1` to `C16`, `C8x10`, `S1` to `S10`, `procurement-SCENARIOS` or `investment-SCENARIOS@FUEL_PRICE`."""
    path = folder / f"{name}-{seed}.json"
    if path.exists():
        return path
    if name in TEXAS:
        with geobio.quiet():
            study = geobio.load("texas").setting(name).override({"seed": seed})
            geobio.write_problem(geobio.build(study).problem, path)
    else:
        path.write_text(json.dumps(_random(name, seed)))
    return path


def _random(name: str, seed: int) -> dict:
    if name == "C8x10":
        supply_points, *rest = problems.CLASSES["C8"]
        data, original = problems.integrated(seed, 10 * supply_points, *rest), problems.named("C8", seed)
        supply = np.array(data["supply_dt"])
        return data | {"supply_dt": (supply * np.sum(original["supply_dt"]) / supply.sum()).round(1).tolist()}
    name, _, fuel_price = name.partition("@")
    if fuel_price:
        return problems.investment(seed, S=int(name.split("-")[1]), fuel_price=float(fuel_price))
    return problems.named(name, seed)
