# `make docs` writes this file from the settings, for editors and the workflow catalogue.
# A run checks the config itself: it forgives more in spelling, and also checks keys against each other.
$schema: https://json-schema.org/draft/2020-12/schema
additionalProperties: false
properties:
  sessions:
    default: config/sessions.tsv
    minLength: 1
    type: string
    description: The session sheet.
  units:
    anyOf:
    - minLength: 1
      type: string
    - type: 'null'
    default: null
    description: An optional table of units.
  epochs:
    anyOf:
    - minLength: 1
      type: string
    - type: 'null'
    default: null
    description: An optional table of labelled intervals.
  seed:
    default: 0
    exclusiveMaximum: 9223372036854775808
    minimum: 0
    type: integer
    description: Of every random draw.
  demo:
    default: false
    type: boolean
    description: Simulate the demo's data into data/demo when the sheet asks for it.
  arenas:
    additionalProperties:
      additionalProperties: false
      properties:
        shape:
          enum:
          - rectangle
          - circle
          - polygon
          - track
          - circular_track
          - rest
          type: string
          description: Each shape takes its own sizes, and no others. rest is for sleep or rest, and takes none.
        width_cm:
          anyOf:
          - exclusiveMinimum: 0
            type: number
          - type: 'null'
          default: null
          description: Of a rectangle, along x.
        height_cm:
          anyOf:
          - exclusiveMinimum: 0
            type: number
          - type: 'null'
          default: null
          description: Of a rectangle, along y.
        diameter_cm:
          anyOf:
          - exclusiveMinimum: 0
            type: number
          - type: 'null'
          default: null
          description: Of a circle, or of a circular track's midline.
        length_cm:
          anyOf:
          - exclusiveMinimum: 0
            type: number
          - type: 'null'
          default: null
          description: Of a track.
        vertices_cm:
          anyOf:
          - items:
              maxItems: 2
              minItems: 2
              prefixItems:
              - type: number
              - type: number
              type: array
            minItems: 3
            type: array
          - type: 'null'
          default: null
          description: A polygon's corners in order, as [[x, y], ...].
        seam_deg:
          anyOf:
          - type: number
          - type: 'null'
          default: null
          description: Where a circular track's laps begin, anticlockwise from +x. By default at a barrier or the
            usual stop.
      required:
      - shape
      type: object
    default: {}
    propertyNames:
      minLength: 1
    type: object
    description: By name; see below.
  ingest:
    additionalProperties: false
    properties:
      position_unit:
        default: auto
        enum:
        - auto
        - cm
        - m
        - mm
        - px
        - unknown
        type: string
        description: auto reads it from the file. unknown fits the path to the arena.
      pixels_per_m:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: Implies that positions are in pixels.
      position_time_unit:
        default: auto
        enum:
        - auto
        - s
        - ms
        - us
        - samples
        type: string
        description: auto reads it from the file, and else takes seconds.
      position_sample_rate_hz:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: For positions without times, or with frame numbers.
      frame_times:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: A file with one time for each frame.
      spike_time_unit:
        default: auto
        enum:
        - auto
        - s
        - ms
        - us
        - samples
        type: string
        description: auto reads it from the file, and else takes seconds.
      spike_sample_rate_hz:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        description: For spike times in samples.
      clock_offset_s:
        default: 0.0
        type: number
        description: Added to the positions' times, to bring them onto the spikes' clock. With pulses, only a hint.
      clock_drift_ppm:
        default: 0.0
        minimum: -100000
        maximum: 100000
        type: number
        description: Millionths of the time since the first position that are added too. Positive for a slow camera
          clock.
      spike_pulses:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: 'Sync pulses on the spikes'' clock: a text or npy file of seconds, or an Open Ephys TTL folder.'
      position_pulses:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: The same pulses on the positions' clock. Also column:NAME of the position table, or frames.
      pulse_line:
        anyOf:
        - maximum: 1000000
          minimum: 1
          type: integer
        - type: 'null'
        default: null
        description: The line of an Open Ephys TTL folder, from 1. Needed if several have pulses.
      flip_y:
        anyOf:
        - const: auto
          type: string
        - type: boolean
        default: auto
        description: auto flips Axona, Neuralynx, DeepLabCut, SLEAP and Bonsai, whose y points down.
      start_s:
        anyOf:
        - type: number
        - type: 'null'
        default: null
        description: The session's window, on the spikes' clock.
      end_s:
        anyOf:
        - type: number
        - type: 'null'
        default: null
        description: Its end.
      keep_intervals_s:
        default: []
        items:
          maxItems: 2
          minItems: 2
          prefixItems:
          - type: number
          - type: number
          type: array
        type: array
        description: The valid times of a session with gaps, on the spikes' clock, such as 0 to 300; 420 to 900.
      time_column:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: The column or variable with the positions' times; a number if there is no header.
      x_column:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: Likewise for x.
      y_column:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: Likewise for y.
      x2_column:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: Likewise for a second LED's x.
      y2_column:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: And its y.
      direction_column:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: Likewise for head direction.
      spike_time_column:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: Likewise for spike times.
      unit_column:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: Likewise for each spike's unit. In tables, `channel + unit` names it by several columns.
      ignore_columns:
        default: []
        items:
          minLength: 1
          type: string
        type: array
        description: Columns, variables or sheets of tables, npz and MATLAB files that do not bear on the result.
      decimal_mark:
        default: auto
        enum:
        - auto
        - point
        - comma
        type: string
        description: Of text tables.
      series:
        default: []
        items:
          minLength: 1
          type: string
        maxItems: 2
        type: array
        description: One NWB position series, or two LEDs.
      body_part:
        default: []
        items:
          minLength: 1
          type: string
        maxItems: 2
        type: array
        description: One DeepLabCut or SLEAP body part or Motive marker, or two for their midpoint.
      tracked_instance:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: Which of several animals or rigid bodies in a SLEAP, DeepLabCut or Motive file.
      vertical_axis:
        default: auto
        enum:
        - auto
        - x
        - y
        - z
        type: string
        description: The axis of three-dimensional positions that points up. auto takes it from the file.
      min_likelihood:
        default: 0.6
        maximum: 1
        minimum: 0
        type: number
        description: DeepLabCut, SLEAP and NWB pose frames below this are lost.
      keep_labels:
        default: []
        items:
          minLength: 1
          type: string
        type: array
        description: The sorter's labels to keep, or all. By default all but noise.
    type: object
    description: Reader settings for all sessions.
  readers:
    additionalProperties:
      additionalProperties: false
      properties:
        position_unit:
          default: auto
          enum:
          - auto
          - cm
          - m
          - mm
          - px
          - unknown
          type: string
          description: auto reads it from the file. unknown fits the path to the arena.
        pixels_per_m:
          anyOf:
          - exclusiveMinimum: 0
            type: number
          - type: 'null'
          default: null
          description: Implies that positions are in pixels.
        position_time_unit:
          default: auto
          enum:
          - auto
          - s
          - ms
          - us
          - samples
          type: string
          description: auto reads it from the file, and else takes seconds.
        position_sample_rate_hz:
          anyOf:
          - exclusiveMinimum: 0
            type: number
          - type: 'null'
          default: null
          description: For positions without times, or with frame numbers.
        frame_times:
          anyOf:
          - minLength: 1
            type: string
          - type: 'null'
          default: null
          description: A file with one time for each frame.
        spike_time_unit:
          default: auto
          enum:
          - auto
          - s
          - ms
          - us
          - samples
          type: string
          description: auto reads it from the file, and else takes seconds.
        spike_sample_rate_hz:
          anyOf:
          - exclusiveMinimum: 0
            type: number
          - type: 'null'
          default: null
          description: For spike times in samples.
        clock_offset_s:
          default: 0.0
          type: number
          description: Added to the positions' times, to bring them onto the spikes' clock. With pulses, only a
            hint.
        clock_drift_ppm:
          default: 0.0
          minimum: -100000
          maximum: 100000
          type: number
          description: Millionths of the time since the first position that are added too. Positive for a slow camera
            clock.
        spike_pulses:
          anyOf:
          - minLength: 1
            type: string
          - type: 'null'
          default: null
          description: 'Sync pulses on the spikes'' clock: a text or npy file of seconds, or an Open Ephys TTL folder.'
        position_pulses:
          anyOf:
          - minLength: 1
            type: string
          - type: 'null'
          default: null
          description: The same pulses on the positions' clock. Also column:NAME of the position table, or frames.
        pulse_line:
          anyOf:
          - maximum: 1000000
            minimum: 1
            type: integer
          - type: 'null'
          default: null
          description: The line of an Open Ephys TTL folder, from 1. Needed if several have pulses.
        flip_y:
          anyOf:
          - const: auto
            type: string
          - type: boolean
          default: auto
          description: auto flips Axona, Neuralynx, DeepLabCut, SLEAP and Bonsai, whose y points down.
        start_s:
          anyOf:
          - type: number
          - type: 'null'
          default: null
          description: The session's window, on the spikes' clock.
        end_s:
          anyOf:
          - type: number
          - type: 'null'
          default: null
          description: Its end.
        keep_intervals_s:
          default: []
          items:
            maxItems: 2
            minItems: 2
            prefixItems:
            - type: number
            - type: number
            type: array
          type: array
          description: The valid times of a session with gaps, on the spikes' clock, such as 0 to 300; 420 to 900.
        time_column:
          anyOf:
          - minLength: 1
            type: string
          - type: 'null'
          default: null
          description: The column or variable with the positions' times; a number if there is no header.
        x_column:
          anyOf:
          - minLength: 1
            type: string
          - type: 'null'
          default: null
          description: Likewise for x.
        y_column:
          anyOf:
          - minLength: 1
            type: string
          - type: 'null'
          default: null
          description: Likewise for y.
        x2_column:
          anyOf:
          - minLength: 1
            type: string
          - type: 'null'
          default: null
          description: Likewise for a second LED's x.
        y2_column:
          anyOf:
          - minLength: 1
            type: string
          - type: 'null'
          default: null
          description: And its y.
        direction_column:
          anyOf:
          - minLength: 1
            type: string
          - type: 'null'
          default: null
          description: Likewise for head direction.
        spike_time_column:
          anyOf:
          - minLength: 1
            type: string
          - type: 'null'
          default: null
          description: Likewise for spike times.
        unit_column:
          anyOf:
          - minLength: 1
            type: string
          - type: 'null'
          default: null
          description: Likewise for each spike's unit. In tables, `channel + unit` names it by several columns.
        ignore_columns:
          default: []
          items:
            minLength: 1
            type: string
          type: array
          description: Columns, variables or sheets of tables, npz and MATLAB files that do not bear on the result.
        decimal_mark:
          default: auto
          enum:
          - auto
          - point
          - comma
          type: string
          description: Of text tables.
        series:
          default: []
          items:
            minLength: 1
            type: string
          maxItems: 2
          type: array
          description: One NWB position series, or two LEDs.
        body_part:
          default: []
          items:
            minLength: 1
            type: string
          maxItems: 2
          type: array
          description: One DeepLabCut or SLEAP body part or Motive marker, or two for their midpoint.
        tracked_instance:
          anyOf:
          - minLength: 1
            type: string
          - type: 'null'
          default: null
          description: Which of several animals or rigid bodies in a SLEAP, DeepLabCut or Motive file.
        vertical_axis:
          default: auto
          enum:
          - auto
          - x
          - y
          - z
          type: string
          description: The axis of three-dimensional positions that points up. auto takes it from the file.
        min_likelihood:
          default: 0.6
          maximum: 1
          minimum: 0
          type: number
          description: DeepLabCut, SLEAP and NWB pose frames below this are lost.
        keep_labels:
          default: []
          items:
            minLength: 1
            type: string
          type: array
          description: The sorter's labels to keep, or all. By default all but noise.
      type: object
    default: {}
    propertyNames:
      minLength: 1
    type: object
    description: Named sets of reader settings, which the sheet's reader column picks.
  variants:
    additionalProperties:
      additionalProperties: true
      type: object
    default: {}
    propertyNames:
      minLength: 1
    type: object
    description: Other settings to try, by name, for the target [robustness](robustness.md).
  positions:
    additionalProperties: false
    properties:
      align:
        default: auto
        enum:
        - auto
        - fit
        - center
        - none
        type: string
        description: auto centres positions whose unit is known, and fits others to the arena.
      min_speed_cm_s:
        default: 2.0
        minimum: 0
        type: number
        description: Time and spikes at or below this speed are left out. 0 keeps all.
      max_speed_cm_s:
        default: 250.0
        exclusiveMinimum: 0
        type: number
        description: A faster step is a jump of the tracker.
      max_gap_s:
        default: 1.0
        minimum: 0
        type: number
        description: Longer gaps in the tracking are left out, not interpolated.
      shared_frame:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: A column of the sheet. Sessions with the same value in it take the alignment of the first of
          them.
      tilt_deg:
        default: 0.0
        maximum: 180
        minimum: -180
        type: number
        description: How far the walls are turned anticlockwise in the positions. Path and head direction are turned
          back.
      tilt_column:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: A column of the sheet with each session's tilt_deg, for several rigs. Where empty, tilt_deg
          holds.
    type: object
  clock_check:
    additionalProperties: false
    properties:
      enabled:
        default: true
        type: boolean
        description: Look for an offset or a drift between the clocks. It warns, and never corrects.
      max_lag_s:
        default: 60.0
        maximum: 600
        minimum: 20
        type: number
        description: The largest offset that is tried, from 20 to 600.
      tolerance_s:
        default: 0.25
        minimum: 0
        type: number
        description: A lag up to this is no error, as cells lead or lag by about 0.1 s. It is doubled on a track.
    type: object
  ratemaps:
    additionalProperties: false
    properties:
      bin_cm:
        default: 3.5714285714285716
        exclusiveMinimum: 0
        type: number
        description: The side of a bin.
      smoothing_cm:
        default: 3.3
        minimum: 0
        type: number
        description: The SD of the Gaussian.
      min_spikes:
        default: 50
        maximum: 1000000
        minimum: 1
        type: integer
        description: A unit with fewer usable spikes gets no scores.
    type: object
  scores:
    additionalProperties: false
    properties:
      shuffles:
        default: 1000
        maximum: 1000000
        minimum: 0
        type: integer
        description: Circular time shifts. 0 skips them, and also classification unless own_shuffles is false.
      min_shift_s:
        default: 20.0
        minimum: 0
        type: number
        description: The smallest shift, either way.
      stop_after:
        default: 0
        maximum: 1000000
        minimum: 0
        type: integer
        description: A unit's shifts, here and in screening, stop when this many score as high as it does, such
          as 20. 0 never stops. With pooled_percentile, the shifts for gridness never stop.
      alpha:
        default: 0.05
        exclusiveMaximum: 1
        exclusiveMinimum: 0
        type: number
        description: A unit beats its own shuffles with a p-value of at most this.
      own_shuffles:
        default: true
        type: boolean
        description: Whether a grid cell must beat its own shuffles, beside any criteria that are set below.
      min_gridness:
        anyOf:
        - maximum: 2
          minimum: -2
          type: number
        - type: 'null'
        default: null
        description: If set, a grid cell has at least this gridness.
      pooled_percentile:
        anyOf:
        - exclusiveMaximum: 100
          minimum: 50
          type: number
        - type: 'null'
        default: null
        description: If set, a grid cell's gridness exceeds this percentile, such as 95, of all shuffles of its
          session.
      min_stability:
        anyOf:
        - maximum: 1
          minimum: -1
          type: number
        - type: 'null'
        default: null
        description: If set, a grid cell has at least this correlation between the maps of the session's two halves.
      jobs:
        anyOf:
        - const: auto
          type: string
        - maximum: 1000
          minimum: 1
          type: integer
        default: auto
        description: Jobs that share the shuffles of a session; auto takes one for each 150 MB of input.
    type: object
  field_shuffles:
    additionalProperties: false
    properties:
      shuffles:
        default: 100
        maximum: 1000000
        minimum: 0
        type: integer
        description: 'The most field shuffles of a unit. 0 skips them, and so does scores.shuffles: 0.'
      stop_after:
        default: 5
        maximum: 1000000
        minimum: 1
        type: integer
        description: A unit's shuffles stop when this many score as high as it does.
      smoothing_cm:
        default: 6.0
        minimum: 0
        type: number
        description: The SD of the Gaussian of the map that is cut into fields.
    type: object
  lattices:
    additionalProperties: false
    properties:
      method:
        default: refined
        enum:
        - refined
        - peaks
        type: string
        description: Three plane waves, or the six autocorrelogram peaks of Wennberg 2015.
      peak_threshold:
        default: 0.2
        maximum: 1
        minimum: 0
        type: number
        description: The correlation that bounds a peak.
    type: object
  modules:
    additionalProperties: false
    properties:
      select:
        default: members
        enum:
        - members
        - grid
        - all
        - listed
        type: string
        description: members tests each module and cell against decoys; grid takes is_grid; listed, the table of
          units.
      fdr:
        default: 0.05
        exclusiveMaximum: 1
        exclusiveMinimum: 0
        type: number
        description: 'The false discovery rate of membership: the share of a module''s cells that may be impostors.'
      min_score:
        default: 0.3
        maximum: 1
        minimum: 0
        type: number
        description: No unit with a lower member_score is a member.
      n_modules:
        anyOf:
        - const: auto
          type: string
        - maximum: 50
          minimum: 1
          type: integer
        default: auto
        description: A number makes k-means cut the chosen cells into that many modules.
      scale_weight:
        default: 1.2
        exclusiveMinimum: 0
        type: number
        description: The weight of scale against shape (w in Wennberg 2015).
      max_distance:
        default: 0.4
        exclusiveMinimum: 0
        type: number
        description: A cell further from every k-means centre gets no module.
      bandwidth:
        default: 0.16
        exclusiveMinimum: 0
        type: number
        description: For mean shift (h in Wennberg 2015).
      min_cells:
        default: 4
        maximum: 1000000
        minimum: 1
        type: integer
        description: Smaller mean-shift groups are outliers.
    type: object
  ltests:
    additionalProperties: false
    properties:
      simulations:
        default: 999
        maximum: 200000
        minimum: 19
        type: integer
        description: Null patterns, for the L-test and its controls.
    type: object
  selection:
    additionalProperties: false
    properties:
      cells:
        default: 800
        maximum: 100000
        minimum: 0
        type: integer
        description: Simulated cells that should pass, for each module. 0 skips the control.
    type: object
  phase_errors:
    additionalProperties: false
    properties:
      resamples:
        default: 60
        maximum: 10000
        minimum: 0
        type: integer
        description: Bootstrap resamples. 0 skips them.
    type: object
  repeats:
    additionalProperties: false
    properties:
      min_probability:
        default: 0.7
        exclusiveMaximum: 1
        exclusiveMinimum: 0
        type: number
        description: A cell is flagged when its best match is at least this likely.
    type: object
  controls:
    additionalProperties: false
    properties:
      alpha:
        default: 0.05
        exclusiveMaximum: 1
        exclusiveMinimum: 0
        type: number
        description: The level of the verdict and of the power.
      power_share:
        default: 0.5
        exclusiveMinimum: 0
        maximum: 1
        type: number
        description: The power is for a cluster that holds this share of the cells...
      power_sd:
        default: 0.1
        exclusiveMinimum: 0
        type: number
        description: '...and has this SD, as a share of the scale.'
    type: object
  displacements:
    additionalProperties: false
    properties:
      window_s:
        default: 20.0
        maximum: 600
        minimum: 5
        type: number
        description: The longest window of time.
    type: object
  coactivity:
    additionalProperties: false
    properties:
      enabled:
        default: true
        type: boolean
        description: Measure pairs, the torus and the phases from co-activity.
      still_cm_s:
        default: 2.0
        minimum: 0
        type: number
        description: The animal is still at or below this speed, and running above it.
      draws:
        default: 999
        maximum: 99999
        minimum: 99
        type: integer
        description: Random draws for each p-value.
      fdr:
        default: 0.01
        exclusiveMaximum: 1
        exclusiveMinimum: 0
        type: number
        description: The false discovery rate among the units that get a coactivity_module.
    type: object
  spike_scores:
    additionalProperties: false
    properties:
      shell_cm:
        anyOf:
        - enum:
          - auto
          - second_peak
          - cutoff
          - cell
          - module
          type: string
        - exclusiveMinimum: 0
          type: number
        default: auto
        description: How the shell is found, or its radius.
      symmetry:
        default: 6
        enum:
        - 2
        - 4
        - 6
        type: integer
        description: The order that a spike is scored for.
      shuffles:
        default: 0
        maximum: 1000000
        minimum: 0
        type: integer
        description: Shifts for psi_p; the paper uses 100. 0 skips them.
      min_shift_s:
        default: 20.0
        minimum: 0
        type: number
        description: The smallest shift, either way.
      exact_spikes:
        default: 20000
        minimum: 100
        type: integer
        description: Cells with more spikes merge those within 1/40 of the radius.
      tiles:
        default:
        - 3
        - 3
        maxItems: 2
        minItems: 2
        prefixItems:
        - maximum: 50
          minimum: 1
          type: integer
        - maximum: 50
          minimum: 1
          type: integer
        type: array
        description: Columns and rows of the local maps.
      regions_cm:
        additionalProperties:
          items:
            maxItems: 2
            minItems: 2
            prefixItems:
            - type: number
            - type: number
            type: array
          minItems: 3
          type: array
        propertyNames:
          minLength: 1
        type: object
        description: 'Further parts of the arena, as name: corners, in cm from its centre.'
      window_s:
        default: 60.0
        exclusiveMinimum: 0
        type: number
        description: The window of the time course.
      covariate_shape:
        default: auto
        enum:
        - auto
        - steps
        - linear
        type: string
        description: 'Whether a covariate''s values hold until the next, or are interpolated. auto: steps if few
          levels recur.'
      block_s:
        default: 10.0
        minimum: 0.1
        type: number
        description: The blocks from each epoch's onset.
      reference:
        items:
          minLength: 1
          type: string
        type: array
        description: Labels of epochs whose spikes form a reference map.
    type: object
  screening:
    additionalProperties: false
    properties:
      shuffles:
        default: 200
        maximum: 1000000
        minimum: 0
        type: integer
        description: Shifts for the p-values. 0 skips them. They stop early as scores.stop_after says.
      min_shift_s:
        default: 20.0
        minimum: 0
        type: number
        description: The smallest shift, either way.
      smoothing:
        default: gaussian
        enum:
        - gaussian
        - adaptive
        type: string
        description: Of the maps behind the screening scores.
      adaptive_alpha:
        default: 200.0
        exclusiveMinimum: 0
        type: number
        description: Larger values smooth more (Skaggs et al. 1996).
      field_threshold:
        default: 0.3
        exclusiveMaximum: 1
        exclusiveMinimum: 0
        type: number
        description: A field lies above this share of the peak rate...
      min_field_cm2:
        default: 200.0
        minimum: 0
        type: number
        description: '...and is at least this large.'
    type: object
  laps:
    additionalProperties: false
    properties:
      bin_cm:
        default: 2.0
        exclusiveMinimum: 0
        type: number
        description: The length of a bin.
      smoothing_cm:
        default: 4.0
        minimum: 0
        type: number
        description: The SD of the Gaussian.
      block:
        default: 30
        maximum: 1000000
        minimum: 0
        type: integer
        description: The number of consecutive laps to use. 0 takes all.
      min_spikes:
        default: 50
        maximum: 1000000
        minimum: 1
        type: integer
        description: A unit with fewer spikes in that block gets no fit.
      part_cm:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - type: number
          - type: number
          type: array
        - type: 'null'
        default: null
        description: '[from, to] in cm from the track''s centre, which on a ring is opposite the seam.'
    type: object
  slices:
    additionalProperties: false
    properties:
      method:
        default: global
        enum:
        - global
        - paper
        type: string
        description: A search over all frequencies, or the two highest spectral peaks.
      min_period_cm:
        default: 30.0
        exclusiveMinimum: 0
        type: number
        description: The shortest period that is tried.
      max_period_cm:
        default: 400.0
        exclusiveMinimum: 0
        type: number
        description: The longest.
      controls:
        default: 100
        maximum: 1000000
        minimum: 0
        type: integer
        description: Of each of the two kinds.
      resamples:
        default: 50
        maximum: 1000000
        minimum: 0
        type: integer
        description: Replicas for the errors, and for the test of parallel slices.
      drift_laps:
        default: 10
        maximum: 1000000
        minimum: 0
        type: integer
        description: The sliding window. 0 skips it.
      cells:
        default: all
        enum:
        - all
        - paper
        type: string
        description: 'The units of joint fits and of tests across cells: all with a fit, or those that meet Yoon''s
          criteria.'
      min_stability:
        default: 0.1
        maximum: 1
        minimum: 0
        type: number
        description: Of those criteria, the lowest mean correlation between laps.
      max_entropy:
        default: 0.97
        maximum: 1
        minimum: 0
        type: number
        description: And the highest entropy of the rate, as a share of a flat rate's.
    type: object
  coverage:
    additionalProperties: false
    properties:
      range_m:
        default: 10.0
        exclusiveMinimum: 0
        maximum: 1000
        type: number
        description: The radius for cells_needed.
      probability:
        default: 0.9
        exclusiveMaximum: 1
        exclusiveMinimum: 0
        type: number
        description: The chance of no gap that counts as covering.
      cells:
        default: 30
        maximum: 200
        minimum: 10
        type: integer
        description: The number of cells for covered_radius_m.
      trials:
        default: 300
        maximum: 100000
        minimum: 20
        type: integer
        description: Simulated modules.
    type: object
  comparisons:
    additionalProperties: false
    properties:
      by:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: A column of the sheet. Sessions that share a value are one sorting, and are compared with the
          first.
      permutations:
        default: 999
        maximum: 100000
        minimum: 19
        type: integer
        description: Of the cells' identities, for coherence_p.
    type: object
  study:
    additionalProperties: false
    properties:
      group_by:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: A column of the sheet, such as genotype. Animals with the same value in it are one group.
    type: object
  papers:
    additionalProperties: false
    properties:
      enabled:
        default: false
        type: boolean
        description: Draw the papers' figures in the default target.
      images:
        items:
          minLength: 1
          type: string
        type: array
        description: Your own images for the Fourier sampling table.
    type: object
  barcodes:
    additionalProperties: false
    properties:
      shuffles:
        default: 0
        maximum: 1000
        minimum: 0
        type: integer
        description: Repeats with each cell shifted in time. Each takes as long as the barcode itself, about a minute.
      points:
        default: 1200
        maximum: 2000
        minimum: 50
        type: integer
        description: The number of points whose holes are counted. Fewer than 400 often hide a torus.
    type: object
type: object
