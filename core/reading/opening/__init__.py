"""Bytes: compression, archives, workbooks, Parquet and encodings."""
