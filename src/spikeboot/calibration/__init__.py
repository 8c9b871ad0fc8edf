"""False-positive rates, power and coverage, measured through the code that users run."""
