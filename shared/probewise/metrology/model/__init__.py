"""Model equations: parsing, units and derivatives."""
