"""Parquet files as DataFrames, through the optional pyarrow."""

import re
from typing import Any
from urllib.parse import unquote

from smoulder._io.quiet import filters_kept
from smoulder.reading.opening.text import Allowance, Text
from smoulder.reading.table.cells import INTEGER


def read_parquet(data: bytes, text: Text, left: Allowance) -> Any:
    """The file's table. Its size is checked before any row, and before any text, is unpacked."""
    try:
        import pyarrow as pa
        from pyarrow import compute, parquet
    except ImportError:
        raise text.refusal(
            "it is a Parquet file, which needs pyarrow. Install it with"
            " pip install 'smoulder[parquet]', or save the table as CSV"
        ) from None
    try:
        about = parquet.read_metadata(pa.BufferReader(data))
        groups = map(about.row_group, range(about.num_row_groups))
        chunks = [group.column(k) for group in groups for k in range(about.num_columns)]
        size = sum(chunk.total_uncompressed_size for chunk in chunks)
        size = max(size, 8 * about.num_rows * about.num_columns)
        left.expanded += size  # Numbers often shrink by more than text does.
        left.take(text, size, about.num_rows)
        # Text that is stored once for many rows stays so, until its whole size is known.
        plain = {chunk.path_in_schema for chunk in chunks if "DELTA" in str(chunk.encodings)}
        coded = {c.path_in_schema for c in chunks if c.physical_type == "BYTE_ARRAY"} - plain
        table = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=list(coded)).read()
        for name in coded.intersection(table.column_names):
            for part in table[name].chunks if pa.types.is_dictionary(table[name].type) else ():
                lengths = compute.binary_length(part.dictionary).take(part.indices)
                left.take(text, max(0, (compute.sum(lengths).as_py() or 0) - 8 * len(part)))
        with filters_kept():  # By default, one missing id would make floats of all the others.
            return table.to_pandas(integer_object_nulls=True)
    except (pa.ArrowException, OSError) as error:
        cause = " ".join(str(error).split()).rstrip(".")
        raise text.refusal(f"the Parquet file is cut off or damaged ({cause})") from None


def joined_partitions(texts: list[Text], name: str) -> list[Text]:
    """A partitioned table as one, with the columns that folders such as ``ward=A`` stand for."""
    keys = [dict(re.findall(r"([^/=]+)=([^/]*)(?=/)", text.member)) for text in texts]
    if not any(keys) or any(text.frame is None for text in texts):
        return texts
    import pandas as pd

    for key in {key: None for found in keys for key in found}:
        values = [unquote(k.get(key, "")).replace("__HIVE_DEFAULT_PARTITION__", "") for k in keys]
        whole = all(map(INTEGER.fullmatch, values))
        for text, value in zip(texts, values, strict=True):
            if key not in text.frame:
                text.frame[key] = int(value) if whole else value
    if len({frozenset(text.frame.columns) for text in texts}) > 1:
        return texts
    frames = [text.frame[list(texts[0].frame.columns)] for text in texts]
    return [Text(name, frame=pd.concat(frames, ignore_index=not any(frames[0].index.names)))]
