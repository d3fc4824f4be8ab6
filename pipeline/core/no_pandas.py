"""Sparing a command the import of pandas, which it does not use."""

import sys

import pyarrow as pa


class _NoPandas:
    def find_spec(self, fullname: str, path: object = None, target: object = None) -> None:
        if fullname == "pandas":
            raise ModuleNotFoundError(fullname)


def spare_pandas_import() -> None:
    """Arrow looks for pandas at its first conversion, once, and loading it would slow the start.

    It looks again when asked for a data frame.
    """
    sys.meta_path.insert(0, hider := _NoPandas())
    try:
        pa.array([])
    finally:
        sys.meta_path.remove(hider)
