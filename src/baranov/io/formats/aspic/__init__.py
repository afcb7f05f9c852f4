"""ASPIC."""
