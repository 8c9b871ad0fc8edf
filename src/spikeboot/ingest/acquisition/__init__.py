"""What the readers of acquisition systems share: sampled streams, pulses, gaps and runs."""
