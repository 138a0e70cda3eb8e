"""Data frames: from a notebook, or saved by R, Stata or SPSS."""

import io
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from serofit.tables.limits import MAX_CELLS, MAX_ROWS, check_size
from serofit.tables.sheet import Sheet, cell_text


def frame_sheet(frame: pd.DataFrame, name: str = "") -> Sheet:
    # An index with a name, or of labels, is data: the ages after a groupby, or a matrix's row names.
    labelled = not pd.api.types.is_numeric_dtype(frame.index) and not all(str(label).isdigit() for label in frame.index)
    if labelled or any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(names=[level or "" for level in frame.index.names], allow_duplicates=True)
    return Sheet(name, partial(_rows, frame), first_row=0)


def _rows(frame: pd.DataFrame) -> Iterator[list[str]]:
    yield [" ".join(map(cell_text, name)) if isinstance(name, tuple) else cell_text(name) for name in frame.columns]
    for start in range(0, len(frame), 50_000):
        columns = [_texts(column) for _, column in frame.iloc[start : start + 50_000].items()]
        yield from map(list, zip(*columns, strict=True))


def _texts(column: pd.Series) -> list[str]:
    values = column.astype(object).where(column.notna(), None).tolist()
    present = column.dropna()
    # Stata stores single precision by default, in which 0.1 is 0.10000000149.
    if column.dtype.kind == "f" and present.abs().max() < 1e6 and (present == present.astype("float32")).all():
        values = [value if value is None else float(f"{value:.7g}") for value in values]
    return list(map(cell_text, values))


def r_sheets(data: bytes) -> list[Sheet]:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes, such as tibbles, that are data frames all the same
        is_workspace = data.startswith(b"RD")
        content = rdata.conversion.convert(rdata.parser.parse_data(data, extension=".rda" if is_workspace else ".rds"))
    return list(_r_tables("", content))


def _r_tables(name: str, value: Any) -> Iterator[Sheet]:
    if isinstance(value, pd.DataFrame):
        yield frame_sheet(value, name)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _r_tables(f"{name}${key}" if name else str(key), item)
    elif isinstance(value, np.ndarray) and value.ndim == 2:
        yield frame_sheet(pd.DataFrame(value).rename(columns=lambda column: f"V{column + 1}"), name)
    elif getattr(value, "ndim", 0) == 2:  # a matrix with names
        yield frame_sheet(value.to_pandas().rename_axis(index=None, columns=None), name)


def labelled_sheet(data: bytes, name: str, is_stata: bool) -> Sheet:
    """A Stata or SPSS file, with its value labels in place of codes such as 1 and 2."""
    import pyreadstat

    read: Any = pyreadstat.read_dta if is_stata else pyreadstat.read_sav
    _, about = read(io.BytesIO(data), metadataonly=True)
    check_size(name, (about.number_rows or 0) * about.number_columns, MAX_CELLS, "cells")
    check_size(name, about.number_rows or 0, MAX_ROWS, "rows")
    frame, _ = read(io.BytesIO(data), apply_value_formats=True, formats_as_category=False)
    return frame_sheet(frame)
