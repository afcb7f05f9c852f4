"""The style of every figure and page, and the helpers that draw in it."""
