"""Reproduce the answer of the program that an assessment was imported from."""
