"""Run by run.sh, once its SLURM is up."""

import sys
from pathlib import Path

import numpy as np
from projects import Project, gridpipe

local, slurm, generic = (Project(Path(sys.argv[1], name)) for name in ("local", "slurm", "generic"))
for project in (local, slurm, generic):
    gridpipe("demo", project.root)

local.run()
output = slurm.run("--profile", "slurm", "--slurm-init-seconds-before-status-checks", "3")
slurm.assert_same_tables(local)
assert "group job" in output.lower(), "the short jobs were not grouped"
assert not slurm.pending()
print(f"SLURM: {output.count('has been submitted')} submissions gave the local run's tables.")

submit = "sbatch --parsable --cpus-per-task {threads} --mem {resources.mem_mb} --time {resources.runtime}"
generic.run("lattices", "--profile", "cluster-generic", "--cluster-generic-submit-cmd", submit)
np.testing.assert_equal(*(each.results.session("day2", "lattices")["cells"] for each in (generic, local)))
print("cluster-generic: the same lattices.")
