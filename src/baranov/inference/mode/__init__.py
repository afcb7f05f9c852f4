"""The maximum of a density: optimisers, the search for other modes, profiles and the bootstrap."""
