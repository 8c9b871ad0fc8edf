"""Raw files in, a recording's canonical tables out."""
