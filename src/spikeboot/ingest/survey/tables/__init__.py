"""Guesses at columns of equal length."""
