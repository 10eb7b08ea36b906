"""The fitting service: points to features."""
