"""`harvest`: harvest rules, tried in closed loop."""
