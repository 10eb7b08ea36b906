"""The budget service: linear propagation."""
