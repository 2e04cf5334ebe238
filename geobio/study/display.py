"""A study as tables, for notebooks."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby
from typing import Any

from geobio.study.catalogue import NAME, Parts, describe, flatten, join_key, plain, toml_text, values_of
from geobio.study.study import Study


def study_html(study: Study) -> str:
    """One folded table for each section, with every key's value, unit and meaning."""
    blocks = [f"<p><b>{escape(study.title or ', '.join(study.states))}</b>: open a section to see its keys.</p>"]
    for section, items in groupby(values_of(study), key=lambda item: item[0][0] if len(item[0]) > 1 else ""):
        about = describe((section, NAME)) if section else None
        rows = [_row(study, parts, value) for parts, value in items]
        summary = f"{section}: {about.description}" if about else "study"
        blocks.append(_folded(summary, ("Key", "Value", "Unit", "Meaning"), rows))
    if study.settings:
        rows = [(name, str(keys.get("description", "")), _changes(keys)) for name, keys in study.settings.items()]
        blocks.append(_folded("settings: Named sets of overrides", ("Name", "Description", "Changes"), rows))
    return "<div>" + "".join(blocks) + "</div>"


def _row(study: Study, parts: Parts, value: Any) -> tuple[str, ...]:
    about = describe(parts)
    assert about is not None
    mark = next((study._marks[parts[:n]] for n in range(len(parts), 0, -1) if parts[:n] in study._marks), None)
    meaning = about.description + (f". {mark.kind}: {mark.reason}" if mark else "")
    return join_key(parts), "unset" if value is None else toml_text(value), about.unit, meaning


def _changes(setting: dict[str, Any]) -> str:
    changes = [(parts, value) for parts, value in flatten(setting) if parts != ("description",)]
    return "; ".join(f"{join_key(parts)} = {toml_text(plain(value))}" for parts, value in changes)


def _folded(summary: str, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"

    # The two classes stop Jupyter from reading the text between dollar signs as mathematics.
    return (
        f'<details><summary>{escape(summary)}</summary><table class="tex2jax_ignore mathjax_ignore">'
        f"{line('th', headers)}{''.join(line('td', row) for row in rows)}</table></details>"
    )
