"""The statistical methods: arrays in, frozen results out. No files and no plots."""
