"""What is stored, and whether it is still current."""
