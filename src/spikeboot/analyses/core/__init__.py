"""What every analysis is given, and how its results are collected, audited and read back."""
