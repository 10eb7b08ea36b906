"""The metrology library: numbers only, with no I/O and no framework."""
