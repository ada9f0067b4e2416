"""Eurostat's deaths (demo_magec) and population on 1 January (demo_pjan): TSV, CSV, JSON-stat."""

import re
from dataclasses import replace

import numpy as np

from ...errors import DataError
from ..dialect import Sheet
from .options import Options
from .series import About, Series
from .table import read_table

_DATASETS = {"demo_magec": "deaths", "demo_pjan": "population"}
#: A TSV file has no title. Only the order of its keys tells these two sets apart.
_KEY_ORDERS = {"unit,sex,age,geo": "demo_magec", "unit,age,sex,geo": "demo_pjan"}


def recognises(sheet: Sheet) -> bool:
    """By the names of the dimensions."""
    return re.search(
        r"(?im)\bgeo(\\time|, time(_period)?, (obs_)?value)", sheet.opening(4)
    ) is not None or (sheet.rows[0] == 0 and "geo" in sheet.cells[:2])


def read(sheet: Sheet, options: Options) -> list[Series]:
    """Read one data set. The age Y_OPEN starts where each year's single ages stop."""
    opening = sheet.opening(4).lower()
    named = re.search(r"demo_[a-z0-9]+", opening) or re.search(
        r"demo_[a-z0-9]+", sheet.path.lower()
    )
    keys = re.search(r"(?m)^(?:freq,)?([\w,]+)\\time", opening.replace(" ", ""))
    dataset = named[0] if named else _KEY_ORDERS.get(keys[1] if keys else "", "")
    about = About(
        holds=_DATASETS.get(dataset.removesuffix("group")),
        citation=f"Eurostat, data set {dataset}." if dataset else "Eurostat.",
        population_at="start",
        single_ages=True,
        ragged=True,
    )
    return read_table(_unpacked(sheet), options, about)


def _unpacked(sheet: Sheet) -> Sheet:
    """Spread the keys that a TSV file packs into its first column."""
    top = next((i for i, row in enumerate(sheet.cells[:4]) if "\\" in "".join(row)), None)
    if top is None:
        return sheet
    width = sheet.cells[top, 0].count(",") + 1
    keys = [re.sub(r"\\.*", "", cell).split(",") for cell in sheet.cells[:, 0]]
    for row, parts in enumerate(keys):
        if len(parts) != width:
            if row > top and any(sheet.cells[row, 1:]):
                raise DataError(
                    f"{sheet.place(row)} does not have {width} keys. Download it again."
                )
            keys[row] = [sheet.cells[row, 0]] + [""] * (width - 1)
    cells = np.hstack([np.array(keys, dtype=object), sheet.cells[:, 1:]])
    cells[top] = [re.sub(r"\\.*", "", cell) for cell in cells[top]]
    return replace(sheet, cells=cells)
