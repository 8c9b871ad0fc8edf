"""From a config to its jobs."""
