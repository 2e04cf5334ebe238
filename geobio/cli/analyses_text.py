"""What the analysis commands print."""

import math
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from geobio.analysis.results import Analysis, BreakEven, Comparison, Frontier, Point, Saa, Sweep
from geobio.analysis.rows import records
from geobio.models.json_file import json_text
from geobio.render import words

Columns = Mapping[str, tuple[str, Callable[[Any], str]]]  # column: heading, and how to write a cell
_WIDTH = 100


def analysis_json(answer: Analysis) -> str:
    """The tables as lists of rows, the plain fields, and each point's facilities."""
    document: dict[str, Any] = {"format": 1}
    for name, value in vars(answer).items():
        if isinstance(value, pd.DataFrame):
            document[name] = records(value)
        elif name in ("notes", "keys") or isinstance(value, str | float | int | None):
            document[name] = value
    document["points"] = [
        {"label": point.label, "facilities": point.plan and [vars(facility) for facility in point.plan.facilities]}
        for point in _points(answer)
    ]
    return json_text(document)


def analysis_text(answer: Analysis) -> str:
    writers: dict[type, Callable[[Any], list[str]]] = {
        Sweep: _sweep,
        Saa: _saa,
        Frontier: _frontier,
        BreakEven: _break_even,
        Comparison: _comparison,
    }
    reasons = [f"{row['point']}: {row['reason']}" for row in records(answer.table) if row.get("reason")]
    blocks = [f"{answer.title}: {answer.model} model", *writers[type(answer)](answer)]
    warned = {text for point in _points(answer) if point.network for text in point.network.warnings}
    notes = [note for note in answer.notes if note not in warned]
    return "\n\n".join(block for block in [*blocks, _wrapped(reasons), _wrapped(notes)] if block)


def _points(answer: Any) -> tuple[Point, ...]:
    return (answer.point,) if isinstance(answer, BreakEven) else answer.points


def _wrapped(sentences: Iterable[str]) -> str:
    return "\n".join(
        textwrap.fill(sentence, _WIDTH, break_long_words=False, break_on_hyphens=False) for sentence in sentences
    )


def _grid(table: pd.DataFrame, columns: Columns) -> str:
    """Text to the left and numbers to the right. A column with nothing in it is left out."""
    padded = []
    for column, (heading, write) in columns.items():
        if table[column].notna().any():
            cells = [heading, *("" if pd.isna(cell) else write(cell) for cell in table[column])]
            width = max(map(len, cells))
            padded.append([cell.ljust(width) if write is str else cell.rjust(width) for cell in cells])
    return "\n".join("  " + "  ".join(line).rstrip() for line in zip(*padded, strict=True))


def _money(usd: float) -> str:
    return words.money(usd, 4, short=True)


def _share(share: float) -> str:
    return words.percent(share, 2)


def _objective(answer: Analysis) -> str:
    return "Profit" if answer.model == "investment" else "Cost"


def _design(answer: Analysis) -> Columns:
    columns: dict[str, tuple[str, Callable[[Any], str]]] = {}
    if answer.model != "integrated":
        columns["price_usd_per_dt"] = ("Offer/dt", words.price)
    if answer.model != "investment":
        columns["hubs"] = ("Hubs", words.number)
    if answer.model != "procurement":
        columns["biorefineries"] = ("Plants", words.number)
    return columns


def _sweep(answer: Sweep) -> list[str]:
    by_year = {"objective_usd_per_year": ("A year", _money)} if answer.table["years"].nunique() > 1 else {}
    columns: Columns = {
        "point": ("", str),
        "status": ("Status", str),
        "objective_usd": (_objective(answer), _money),
        **by_year,
        "gap": ("Gap", words.gap),
        **_design(answer),
    }
    return [_grid(answer.table, columns)]


def _saa(answer: Saa) -> list[str]:
    blocks = []
    for row in answer.table.to_dict("records"):
        if math.isnan(row["plan_usd"]):
            continue

        def line(what: str, name: str, row: Mapping[Any, Any] = row) -> dict[str, Any]:
            return {"what": what, **{end: row.get(f"{name}{end}_usd", math.nan) for end in ("", "_low", "_high")}}

        lines = [
            line(f"No plan beats ({row['replications']:.0f} x {row['scenarios']:,.0f} scenarios)", "bound"),
            line(f"The chosen plan ({row['evaluations']:.0f} x {row['evaluation_scenarios']:,.0f})", "plan"),
            line("The plan for mean yields", "mean_yield_plan"),
            line("Value of the stochastic solution", "vss"),
            line(f"Value of perfect information ({row['evpi_scenarios']:,.0f} scenarios)", "evpi"),
        ]
        columns: Columns = {
            "what": (row["point"] if answer.keys else "", str),
            "": (_objective(answer), _money),
            "_low": (f"{100 * answer.confidence:g}%: from", _money),
            "_high": ("to", _money),
        }
        built = (
            words.count(int(row["hubs"]), "hub")
            if answer.model == "procurement"
            else words.count(int(row["biorefineries"]), "biorefinery")
        )
        chosen = f"offers {words.price(row['price_usd_per_dt'])}/dt and builds {built}"
        if answer.model == "investment" and not row["biorefineries"]:
            chosen = "is not to invest"
        share = "" if math.isnan(row["gap"]) else f" ({words.gap(row['gap'])})"
        sentence = f"The chosen plan {chosen}. The first two intervals span {_money(row['gap_usd'])}{share}."
        blocks += [_grid(pd.DataFrame(lines).dropna(subset=""), columns), _wrapped([sentence])]
    return blocks


def _frontier(answer: Frontier) -> list[str]:
    columns: Columns = {
        "point": ("", str),
        "cost_usd": ("Cost", _money),
        "amount": (answer.unit, lambda amount: words.rounded(amount, 4, short=True)),
        "step_usd_per_unit": ("Cost of each unit gained", words.money),
        **_design(answer),
    }
    return [_grid(answer.table, columns)]


def _gallon_price(usd: float) -> str:
    return words.price(usd, 2 if round(usd, 2) == usd else 4)


def _break_even(answer: BreakEven) -> list[str]:
    low, high = answer.low_usd_per_gal, answer.high_usd_per_gal
    sentences = [
        "No paying plan was found." if high is None else f"Investing pays from {_gallon_price(high)} a gallon.",
        "" if low is None else f"It is proven not to pay at {_gallon_price(low)} or less.",
        f"The study's price is {_gallon_price(answer.study_usd_per_gal)}.",
    ]
    columns: Columns = {
        "fuel_price_usd_per_gal": ("Fuel/gal", _gallon_price),
        "status": ("Status", str),
        "objective_usd": ("Profit", _money),
        "bound_usd": ("At most", _money),
        **_design(answer),
    }
    return [_wrapped([" ".join(filter(None, sentences))]), _grid(answer.table, columns)]


def _comparison(answer: Comparison) -> list[str]:
    columns: Columns = {
        "run": ("", str),
        "objective_usd": (_objective(answer) + " a year" * answer.by_year, _money),
        "difference_usd": ("Difference", _money),
        "difference_share": ("", _share),
        "gap": ("Gap", words.gap),
        **_design(answer),
    }
    blocks = [_grid(answer.table, columns)]
    for point in answer.points[1:]:
        if point.plan is None:
            blocks.append(f"{point.label} has no plan.")
            continue
        changes = answer.facilities[(answer.facilities["run"] == point.label) & (answer.facilities["change"] != "kept")]
        lines = [
            f"  {row['change']} {words.KINDS[row['kind']]} {row['site']} ({row['place']}): "
            + " to ".join(size for size in (row["size_before"], row["size_after"]) if size)
            for row in changes.to_dict("records")
        ]
        costs = answer.costs[(answer.costs["run"] == point.label) & (answer.costs["difference_usd"].abs() >= 0.5)]
        blocks.append(
            "\n".join([f"{point.label}, against {answer.points[0].label}:", *(lines or ["  the same facilities"])])
        )
        by_part = costs.assign(part=costs["part"].map(words.cost_part))
        blocks.append(_grid(by_part, {"part": ("", str), "difference_usd": ("Change in cost", _money)}))
    return blocks
