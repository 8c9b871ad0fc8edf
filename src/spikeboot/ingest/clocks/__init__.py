"""Samples' times, and whether sources share a clock."""
