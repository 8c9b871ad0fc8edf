"""Raw files in, canonical Parquet tables out."""
