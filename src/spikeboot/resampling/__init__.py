"""Random streams, schemes, intervals, p-values, stopping and convergence. No neuroscience here."""
