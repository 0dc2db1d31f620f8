rule laps:
    """Laps, rates by lap and the most stable block."""
    input:
        unpack(plan.inputs("laps")),
    output:
        plan.output("laps"),
    log:
        plan.log("laps"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("laps", 600, per_input_mb=2),
        runtime=plan.grows("laps", 10, per_input_mb=0.05),
    params:
        recipe=plan.params("laps"),
    shell:
        RUN_STAGE


rule slices:
    """Fit each response as a slice, with its controls."""
    input:
        unpack(plan.inputs("slices")),
    output:
        plan.output("slices"),
    log:
        plan.log("slices"),
    priority: 3
    conda:
        "../../environment.yml"
    threads: plan.threads("slices", least=4)
    resources:
        mem_mb=plan.grows("slices", 700, per_input_mb=1),
        runtime=plan.grows("slices", 60, per_input_mb=5),
    params:
        recipe=plan.params("slices"),
    shell:
        RUN_STAGE


rule joint_slices:
    """Fit a module's slices together, and compare with the open field."""
    input:
        unpack(plan.inputs("joint_slices")),
    output:
        plan.output("joint_slices"),
    log:
        plan.log("joint_slices"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("joint_slices", 700, per_input_mb=1),
        runtime=plan.grows("joint_slices", 20, per_input_mb=0.1),
    params:
        recipe=plan.params("joint_slices"),
    shell:
        RUN_STAGE
