"""The Monte Carlo service: seeded blocks, merged in order."""
