from snakemake.utils import min_version

from gridpipe._project.plan import Plan
from gridpipe._project.runs import watch_over_runs

min_version("9.27")

# The plan checks the project, and tells each rule its inputs and settings: see src/gridpipe/_stages/.
plan = Plan(workflow, config)
plan.allow_stages_as_targets()
watch_over_runs(plan)
RUN_STAGE = plan.command(workflow.source_path("../scripts/run_stage.py"))


wildcard_constraints:
    session="[^/]+",
    animal="[^/]+",
    arena="[^/]+",
    part="[0-9]+",


onerror:
    plan.show_failures()


onsuccess:
    plan.show_results()
