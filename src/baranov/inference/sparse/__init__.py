"""Sparse Hessians: their pattern, read from the tape, and their Cholesky factor in small dense tiles."""
