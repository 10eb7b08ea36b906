"""Quantities, sources, propagation, coverage, rounding and conformity."""
