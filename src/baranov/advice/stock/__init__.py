"""The stock that goes forward, for every draw at once: its biology, its initial state and its dynamics."""
