"""Measurements as NumPy record arrays."""

from typing import Any, cast

import numpy as np

# Its columns are attributes, and `pandas.DataFrame` takes it as it is.
Table = np.recarray[Any, Any]


def table_of(columns: dict[str, list[Any]], species: list[str]) -> Table:
    """The rows whose columns of text hold these species, in any order, or else all. A gap becomes NaN."""
    texts = [name for name, cells in columns.items() if any(isinstance(cell, str) for cell in cells)]
    arrays = [np.array(cells, dtype=str if name in texts else np.float64) for name, cells in columns.items()]
    table: Table = np.rec.fromarrays(
        arrays, dtype=[(name, array.dtype) for name, array in zip(columns, arrays, strict=True)]
    )
    if not species:
        return table
    is_wanted = np.array([set(species) == {row[name] for name in texts} for row in table], dtype=bool)
    return cast(Table, table[is_wanted])
