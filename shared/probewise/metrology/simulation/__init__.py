"""Monte Carlo: seeded blocks and summaries that merge."""
