"""What names and values tell, whichever file they are in."""
