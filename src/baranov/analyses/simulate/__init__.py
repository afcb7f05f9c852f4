"""`simulate`: data drawn from a model, with the truth beside them."""
