# The demo of a study: ten simulated animals. The mutants' grids are a fifth wider, and their phases are clustered.
# Give only what differs from the defaults. docs/settings.md lists every setting.

sessions: config/sessions.tsv

arenas:
  box: {shape: rectangle, width_cm: 150, height_cm: 150}

# Animals with the same value in this column of the sheet are one group.
study: {group_by: genotype}
