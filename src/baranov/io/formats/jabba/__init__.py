"""JABBA."""
