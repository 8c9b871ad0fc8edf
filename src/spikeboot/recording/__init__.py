"""The data model: a recording, when it was observed, and its Parquet files."""
