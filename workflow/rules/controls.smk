rule selection:
    """Simulate which phases survive the selection of cells."""
    input:
        unpack(plan.inputs("selection")),
    output:
        plan.output("selection"),
    log:
        plan.log("selection"),
    priority: plan.priority("selection", 1)
    conda:
        "../../environment.yml"
    threads: plan.threads("selection", least=4)
    resources:
        mem_mb=plan.grows("selection", 1200, per_input_mb=2),
        runtime=plan.grows("selection", 1200, per_input_mb=0.1),
    params:
        recipe=plan.params("selection"),
    shell:
        RUN_STAGE


rule shared_spikes:
    """Find the spikes that two units both have."""
    input:
        unpack(plan.inputs("shared_spikes")),
    output:
        plan.output("shared_spikes"),
    log:
        plan.log("shared_spikes"),
    conda:
        "../../environment.yml"
    threads: plan.threads("shared_spikes")
    resources:
        mem_mb=plan.grows("shared_spikes", 700, per_input_mb=2),
        runtime=plan.grows("shared_spikes", 10, per_input_mb=0.1),
    params:
        recipe=plan.params("shared_spikes"),
    shell:
        RUN_STAGE


rule repeats:
    """Find cells that were split, counted twice or recorded again."""
    input:
        unpack(plan.inputs("repeats")),
    output:
        plan.output("repeats"),
    log:
        plan.log("repeats"),
    priority: plan.priority("repeats")
    conda:
        "../../environment.yml"
    threads: plan.threads("repeats")
    resources:
        mem_mb=plan.grows("repeats", 700, per_input_mb=2),
        runtime=plan.grows("repeats", 10, per_input_mb=0.1),
    params:
        recipe=plan.params("repeats"),
    shell:
        RUN_STAGE


rule phase_errors:
    """Bootstrap each phase."""
    input:
        unpack(plan.inputs("phase_errors")),
    output:
        plan.output("phase_errors"),
    log:
        plan.log("phase_errors"),
    conda:
        "../../environment.yml"
    threads: plan.threads("phase_errors")
    resources:
        mem_mb=plan.grows("phase_errors", 700, per_input_mb=2),
        runtime=plan.grows("phase_errors", 20, per_input_mb=0.2),
    params:
        recipe=plan.params("phase_errors"),
    shell:
        RUN_STAGE


rule controls:
    """The tests that tell clustering from artefacts, and the verdicts."""
    input:
        unpack(plan.inputs("controls")),
    output:
        plan.output("controls"),
    log:
        plan.log("controls"),
    priority: plan.priority("controls")
    conda:
        "../../environment.yml"
    threads: plan.threads("controls")
    resources:
        mem_mb=plan.grows("controls", 700, per_input_mb=1),
        runtime=plan.grows("controls", 30, per_input_mb=0.2),
    params:
        recipe=plan.params("controls"),
    shell:
        RUN_STAGE
