# Before any part exists: what do more points, and a longer arc, do for the uncertainty of a diameter?
kind: inspection
title: How many points does a 40 mm bore need?
labels: {example: strategy}
machine: {length_error: 1.9 + L/300}
temperature:
  correction: apply
  workpiece: {value: 20, half_width: 1}
  workpiece_expansion: {value: 11.5e-6, half_width: 1e-6}
  scales: {value: 20, half_width: 0.5}
  scales_expansion: {value: 8e-6, half_width: 0.5e-6}
features:
  bore:
    type: circle
    side: inner
    scatter: 1.5 um
    pattern: {center: [0, 0], diameter: 40.012, count: 12, span: 360}
characteristics:
  diameter: {type: diameter, of: bore, lower: 40, upper: 40.025}
sweep:
  - {vary: /features/bore/pattern/span, values: [120, 180, 360]}
  - {vary: /features/bore/pattern/count, values: [4, 6, 8, 12, 16, 24, 36]}
monte_carlo: {trials: 500000, seed: 1}
