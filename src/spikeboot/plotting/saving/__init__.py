"""From a figure that is drawn to its files."""
