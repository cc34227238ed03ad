"""Sensitivity studies: many runs, compared."""
