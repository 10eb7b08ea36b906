"""Schemas of jobs and results, limits and problems."""
