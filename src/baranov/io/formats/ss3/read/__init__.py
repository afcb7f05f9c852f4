"""Readers of the files of a Stock Synthesis 3.30 model, into records of ledger fields."""
