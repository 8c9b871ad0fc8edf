"""Arrays, cells and structs as tables and spike trains."""
