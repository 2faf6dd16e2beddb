"""Size distributions as functions: moments, tails and partial expectations."""
