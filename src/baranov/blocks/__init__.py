"""The parts that models are built from. Each adds to the PyMC model in whose context it is called."""
