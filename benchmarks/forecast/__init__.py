"""The forecast test of the ICES Methods Working Group: hide the last three years of every survey, and predict them."""
