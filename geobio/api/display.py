"""Pieces of HTML for a notebook. Every text is escaped."""

from html import escape
from typing import Any

import pandas as pd


def text_html(text: str) -> str:
    # The classes keep a notebook from reading what lies between two dollar signs as mathematics.
    return f'<pre class="tex2jax_ignore mathjax_ignore" style="white-space: pre-wrap">{escape(text)}</pre>'


def table_html(frame: pd.DataFrame, caption: str) -> str:
    table = pd.DataFrame(frame.drop(columns="geometry", errors="ignore"))
    cells = table.to_html(index=False, border=0, na_rep="", float_format=lambda number: f"{number:,.2f}")
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(caption)}</b></p>{cells}</div>'


def map_html(drawn: Any) -> str:
    return drawn._repr_html_()
