"""Fit any PyMC model: its mode, a Laplace approximation, or NUTS with a verdict on convergence.

A model may tag its free variables, as in `variable.tag.spread = True`:

- `spread`: a standard deviation or a correlation of other variables;
- `curves`: the posterior is a curved ridge along it;
- `rivals`: the posterior may have several modes along it.
"""
