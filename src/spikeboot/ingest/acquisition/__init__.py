"""What the readers of acquisition systems share: sampled streams, pulses, pauses and runs."""
