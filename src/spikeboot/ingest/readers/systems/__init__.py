"""Acquisition systems' own files."""
