"""Fit any PyMC model: its mode, a Laplace approximation, or NUTS with a verdict on convergence.

A model may tag its free variables, as in `variable.tag.spread = True`:

- `spread`: a standard deviation or a correlation of other variables;
- `curves`: the posterior is a curved ridge along it;
- `summed`: it is sampled as the logs of amounts that the data see mostly as sums;
- `starts`, `rivals`: lists of offsets that may lead to other modes; see `rivals`.
"""
