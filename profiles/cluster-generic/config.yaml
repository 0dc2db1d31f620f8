# Any scheduler that takes a job script: pip install 'gridpipe[cluster]'
# The commands below are for PBS. Replace them with your scheduler's.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=0:{resources.runtime}:00
cluster-generic-cancel-cmd: qdel
jobs: 100
max-threads: 8
retries: 1
keep-going: true
latency-wait: 60
groups:
  ingest: session
  positions: session
  ratemaps: session
  lattices: session
  laps: session
  phases: phases
  ltests: phases
