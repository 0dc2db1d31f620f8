# Any scheduler that takes a job script: pip install 'gridpipe[cluster]'
# The commands below are for PBS. Replace them with your scheduler's, the status command too.
# Torque takes -l nodes=1:ppn={threads},mem={resources.mem_mb}mb in place of -l select=...
__use_yte__: true
__definitions__:
  - import shlex, sys
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=0:{resources.runtime}:00
cluster-generic-cancel-cmd: qdel
# Asks qstat, and so notices a killed job. A submit command on the command line may be for another scheduler.
?if not any(each.startswith("--cluster-generic-submit") for each in sys.argv):
  cluster-generic-status-cmd: ?shlex.quote(sys.executable) + " -m gridpipe._cli.pbs_status"
  jobscript: jobscript.sh
# PBS names a job after its script, and refuses some characters that a session's name may hold.
jobname: gridpipe.{jobid}.sh
max-status-checks-per-second: 5
jobs: 100
max-threads: 8
# The same limit for a group, whose members would otherwise add their threads up.
cores: 8
# A retry gets twice the memory and time.
retries: 2
keep-going: true
latency-wait: 60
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
