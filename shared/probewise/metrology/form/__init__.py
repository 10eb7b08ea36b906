"""The form of real surfaces: its separation from scatter, the filter, and what points cannot see."""
