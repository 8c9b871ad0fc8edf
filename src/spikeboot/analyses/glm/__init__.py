"""The `glm` method."""
