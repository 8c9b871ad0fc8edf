"""What spike sorters leave behind."""
