"""Open formats that many programs write."""
