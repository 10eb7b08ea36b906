"""Speed, memory and coverage, each beside its peer or target in the same run."""
