"""NUTS chains, their checkpoints, and sampling until the verdict is good."""
