"""Uncertainty without a model: black box, calibrated workpiece and series."""
