"""How delimited text is encoded, split and spelled."""
