# The demo: a simulated rat with four modules, of which the second has clustered phases.
# Give only what differs from the defaults. docs/settings.md lists every setting.

sessions: config/sessions.tsv
seed: 0

# Simulate the files in data/demo when the sheet asks for them.
demo: true

arenas:
  box: {shape: rectangle, width_cm: 150, height_cm: 150}
  other_box: {shape: rectangle, width_cm: 150, height_cm: 150}
  rail: {shape: track, length_cm: 800}
  nest: {shape: rest}

# Sessions with the same value in this column of the sheet hold the same cells, and are compared.
comparisons: {by: sorting}

# Labelled intervals are optional. To average the spikes' scores over the demo's, remove the #:
# epochs: config/epochs.tsv

positions: {align: auto, min_speed_cm_s: 2.0}  # align: auto | fit | center | none
ratemaps: {smoothing_cm: 3.3}
scores: {shuffles: 1000, stop_after: 20}       # shuffles: 0 skips classification
lattices: {method: refined}                    # refined | peaks
modules: {select: members, n_modules: auto}    # select: members | grid | all | listed
ltests: {simulations: 999}
spike_scores: {shell_cm: auto}                 # or a number
