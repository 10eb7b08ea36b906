"""An inspection from end to end: geometry under the CMM's error model."""
