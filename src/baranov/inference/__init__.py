"""Fit any PyMC model: its mode, a Laplace approximation, or NUTS with a verdict on convergence.

All that it knows of a model beyond the graph is in the records of `blocks/metadata.py`.
"""
