"""The `postspike` method."""
