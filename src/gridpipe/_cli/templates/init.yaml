# Give only what differs from the defaults, which the commented lines show.
# Paths are relative to the project folder. docs/settings.md lists every setting.

sessions: config/sessions.tsv

# The sheet's arena column names one of these. Fill in the size of yours, from wall to wall:
# positions without a unit are fitted to it, so a wrong size gives wrong grid scales.
arenas:
  box:
    shape: rectangle
    width_cm:
    height_cm:
  # drum: {shape: circle, diameter_cm: 180}
  # kite: {shape: polygon, vertices_cm: [[0, 0], [180, 20], [180, 80], [0, 100]]}
  # rail: {shape: track, length_cm: 800}
  # pot: {shape: rest}

# A unit's time shifts stop once 20 score as high as it does, which saves time. 0 never stops.
# The section's other defaults include shuffles: 1000, where 0 skips classification, and alpha: 0.05.
scores: {stop_after: 20}

# seed: 0

# How to read the files, where they do not say so themselves. For example:
# ingest: {pixels_per_m: 400, flip_y: true}

# Your own choice of cells, modules or tetrodes, and labelled intervals such as light and dark:
# units: config/units.tsv
# epochs: config/epochs.tsv

# To compare the same cells across conditions, name a column of the sheet that marks each sorting:
# comparisons: {by: sorting}

# positions: {align: auto, min_speed_cm_s: 2.0}  # align: auto | fit | center | none
# ratemaps: {smoothing_cm: 3.3}
# lattices: {method: refined}                    # refined | peaks
# modules: {select: members, n_modules: auto}    # select: members | grid | all | listed
# ltests: {simulations: 999}
# spike_scores: {shell_cm: auto}                 # or a number
