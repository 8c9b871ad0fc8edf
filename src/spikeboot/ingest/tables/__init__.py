"""Any table-like file as batches of rows."""
