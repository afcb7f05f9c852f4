"""Checks of a fit. They read a graph and its draws by name, and know no model family."""
