"""Files of arrays, which say nothing of what they hold."""
