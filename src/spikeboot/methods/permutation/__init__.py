"""Tests from rearranged observations (Sabes 2005)."""
