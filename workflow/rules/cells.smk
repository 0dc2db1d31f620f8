rule field_shuffles:
    """Gridness against the same fields at random places."""
    input:
        unpack(plan.inputs("field_shuffles")),
    output:
        plan.output("field_shuffles"),
    log:
        plan.log("field_shuffles"),
    priority: 2
    conda:
        "../../environment.yml"
    threads: plan.threads("field_shuffles")
    resources:
        mem_mb=plan.grows("field_shuffles", 700, per_input_mb=2),
        runtime=plan.grows("field_shuffles", 30, per_input_mb=0.3),
    params:
        recipe=plan.params("field_shuffles"),
    shell:
        RUN_STAGE


rule screening:
    """The standard scores of single cells."""
    input:
        unpack(plan.inputs("screening")),
    output:
        plan.output("screening"),
    log:
        plan.log("screening"),
    priority: 3
    conda:
        "../../environment.yml"
    threads: plan.threads("screening")
    resources:
        mem_mb=plan.grows("screening", 700, per_input_mb=2),
        runtime=plan.grows("screening", 30, per_input_mb=0.3),
    params:
        recipe=plan.params("screening"),
    shell:
        RUN_STAGE


rule classes:
    """A class for each unit, from its scores."""
    input:
        unpack(plan.inputs("classes")),
    output:
        plan.output("classes"),
    log:
        plan.log("classes"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("classes", 500, per_input_mb=1),
        runtime=plan.grows("classes", 10, per_input_mb=0.01),
    params:
        recipe=plan.params("classes"),
    shell:
        RUN_STAGE


rule spike_scores:
    """A symmetry score and an orientation for each spike."""
    input:
        unpack(plan.inputs("spike_scores")),
    output:
        plan.output("spike_scores"),
    log:
        plan.log("spike_scores"),
    priority: 4
    conda:
        "../../environment.yml"
    threads: plan.threads("spike_scores")
    resources:
        mem_mb=plan.grows("spike_scores", 700, per_input_mb=3),
        runtime=plan.grows("spike_scores", 30, per_input_mb=1),
    params:
        recipe=plan.params("spike_scores"),
    shell:
        RUN_STAGE


rule spike_maps:
    """Pool the spikes' scores over each module."""
    input:
        unpack(plan.inputs("spike_maps")),
    output:
        plan.output("spike_maps"),
    log:
        plan.log("spike_maps"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("spike_maps", 500, per_input_mb=1),
        runtime=plan.grows("spike_maps", 10, per_input_mb=0.01),
    params:
        recipe=plan.params("spike_maps"),
    shell:
        RUN_STAGE
