"""The columns of a crop table, in the long form and in the wide one, whose headers name the crop: `corn_acres`."""

import re
from dataclasses import replace
from typing import NamedTuple

from geobio.layers.headers import Meaning, match, words_of
from geobio.layers.table import Table

AMOUNTS = {
    "planted_acres": Meaning(
        "planted acres, acres planted, planted, area planted, planted area, planted hectares, hectares planted, "
        "planted all purposes",
        "area",
    ),
    "harvested_acres": Meaning(
        "harvested acres, acres harvested, harvested, area harvested, harvested area, harvested hectares, "
        "hectares harvested",
        "area",
    ),
    "yield": Meaning("yield, crop yield, yield per acre, yield per harvested acre, average yield", "crop_yield"),
    "area": Meaning("acres, acreage, hectares", "area"),
}
# Only a known word makes a header a crop's, or "Site acres" and "Trend yield" would be crops too.
_CROP = re.compile(
    r"\b((winter|spring|durum|upland|pima|grain|dry|sugar) )?"
    r"(corn|maize|soy(beans?)?|wheat|cotton|sorghum|milo|barley|oats?|rye|rice|millet|hay|alfalfa|peanuts?|canola|"
    r"sunflowers?|flax(seed)?|(sugar)?beets?|(sugar)?cane|beans?|peas?|lentils?|potato(es)?|tobacco)\b"
)
_YEAR = re.compile(r"\b(19|20)\d\d\b")


class CropColumn(NamedTuple):
    crop: str
    amount: str  # a key of AMOUNTS
    year: int | None


def crop_column(header: str) -> CropColumn | None:
    """What a header such as "Corn yield 2021 (bu/acre)" says."""
    text = " ".join(words_of(header))
    if not (crop := _CROP.search(text)):
        return None
    year, rest = _YEAR.search(text), _YEAR.sub("", text.replace(crop[0], "", 1))
    amount = next((name for name, meaning in AMOUNTS.items() if match(rest, meaning)), None)
    return CropColumn(crop[0], amount, int(year[0]) if year else None) if amount else None


def as_long(table: Table, column: str, amount: str) -> Table:
    """One column of a wide table, under the meaning that it would have in a long one."""
    layout = replace(table.layout, columns=table.layout.columns | {amount: table.layout.columns[column]})
    return replace(table, layout=layout, frame=table.frame.rename(columns={column: amount}))
