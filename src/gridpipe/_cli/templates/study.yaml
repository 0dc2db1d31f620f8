# The demo of a study: ten simulated animals. The mutants' grids are a fifth wider, and their phases are clustered.
# Give only what differs from the defaults. docs/settings.md lists every setting.

sessions: config/sessions.tsv

arenas:
  box: {shape: rectangle, width_cm: 150, height_cm: 150}

# A unit's time shifts stop once 20 score as high as it does, which saves time. 0 never stops.
scores: {stop_after: 20}

# Animals with the same value in this column of the sheet are one group.
study: {group_by: genotype}
