# SLURM, through the official executor plugin: pip install 'gridpipe[cluster]'
__use_yte__: true
__definitions__:
  - from gridpipe._cli.slurm_status import status_command
executor: slurm
jobs: 100
# A job that asks for more threads than a node has would wait for ever.
max-threads: 8
# The same limit for a group, whose members would otherwise add their threads up.
cores: 8
# A retry gets twice the memory and time.
retries: 1
keep-going: true
latency-wait: 60
# sacct where an accounting database answers, and otherwise squeue.
slurm-status-command: ?status_command()
# These take seconds, less than a submission does, so each session's run as one job.
# The name keeps apart sessions that share a frame, which would otherwise all go as one job.
groups:
  ingest: session_{session}
  positions: session_{session}
  clock_check: session_{session}
  shared_spikes: session_{session}
  ratemaps: session_{session}
  field_shuffles: session_{session}
  lattices: session_{session}
  laps: session_{session}
  comparisons: compared_{session}
  comparison_figures: compared_{session}
  phases: phases
  repeats: phases
  ltests: phases
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
