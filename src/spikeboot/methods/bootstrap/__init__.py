"""Standard errors, limits and tests from redrawn observations (Sabes 2005)."""
