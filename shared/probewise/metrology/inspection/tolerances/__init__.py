"""Geometric tolerances (ISO 1101) and datums (ISO 5459): each is a gauge applied to a field of deviations."""
