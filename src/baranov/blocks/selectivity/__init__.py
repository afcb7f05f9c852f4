"""Selectivity, by age and by size."""
