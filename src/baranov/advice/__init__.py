"""Harvest advice from posterior draws. It reads a run by the names of its quantities, and knows no model."""
