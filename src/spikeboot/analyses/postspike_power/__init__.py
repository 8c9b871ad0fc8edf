"""The `postspike_power` method."""
