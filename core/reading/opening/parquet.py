"""A Parquet file as a DataFrame, through the optional pyarrow."""

from typing import Any

from smoulder._io.quiet import filters_kept
from smoulder.errors import InputError, LimitError


def read_parquet(stream: Any, name: str, most_rows: int, most_bytes: int) -> Any:
    """The file's table. Its size is checked from its footer, before any row is read."""
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f"Cannot read {name}: it is a Parquet file, which needs pyarrow. Install it with"
            " pip install 'smoulder[parquet]', or save the table as CSV."
        ) from None
    try:
        file = parquet.ParquetFile(pa.BufferReader(stream.read()))
        about = file.metadata
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        size = max(size, 8 * about.num_rows * about.num_columns)
        if about.num_rows > most_rows or size > most_bytes:
            raise LimitError(
                f"Cannot read {name}: it is past the limit of {most_rows:,} rows or"
                f" {most_bytes / 2**20:,.0f} MiB; split it, or keep only the columns that you need."
            )
        with filters_kept():
            return file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        cause = " ".join(str(error).split()).rstrip(".")
        raise InputError(
            f"Cannot read {name}: the Parquet file is cut off or damaged ({cause})."
        ) from None
