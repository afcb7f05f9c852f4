"""`calibrate`: how often intervals hold the truth in simulation."""
