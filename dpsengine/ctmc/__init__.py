"""The stationary distribution of the Markov chain, for phase-type sizes."""
