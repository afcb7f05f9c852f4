"""Fit any PyMC model: its mode, a Laplace approximation, or NUTS with a verdict on convergence.

A model may tag its free variables. `variable.tag.spread = True` marks a standard deviation or a
correlation of other variables; `variable.tag.curves = True` marks one along which the posterior is a
curved ridge; `variable.tag.start` is a better first guess than the prior's centre.
"""
