rule modules:
    """Cluster an animal's lattices into modules."""
    input:
        unpack(plan.inputs("modules")),
    output:
        plan.output("modules"),
    log:
        plan.log("modules"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("modules", 700, per_input_mb=1),
        runtime=plan.grows("modules", 10, per_input_mb=0.05),
    params:
        recipe=plan.params("modules"),
    shell:
        RUN_STAGE


rule phases:
    """Templates, phases and stacked rates."""
    input:
        unpack(plan.inputs("phases")),
    output:
        plan.output("phases"),
    log:
        plan.log("phases"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("phases", 600, per_input_mb=2),
        runtime=plan.grows("phases", 10, per_input_mb=0.02),
    params:
        recipe=plan.params("phases"),
    shell:
        RUN_STAGE


rule ltests:
    """Test each module's phases for uniformity."""
    input:
        unpack(plan.inputs("ltests")),
    output:
        plan.output("ltests"),
    log:
        plan.log("ltests"),
    conda:
        "../../environment.yml"
    threads: plan.threads("ltests")
    resources:
        mem_mb=plan.grows("ltests", 700, per_input_mb=1),
        runtime=plan.grows("ltests", 20, per_input_mb=0.1),
    params:
        recipe=plan.params("ltests"),
    shell:
        RUN_STAGE


rule displacements:
    """Follow each module through time, and map its warp."""
    input:
        unpack(plan.inputs("displacements")),
    output:
        plan.output("displacements"),
    log:
        plan.log("displacements"),
    conda:
        "../../environment.yml"
    threads: plan.threads("displacements")
    resources:
        mem_mb=plan.grows("displacements", 800, per_input_mb=2),
        runtime=plan.grows("displacements", 20, per_input_mb=0.05),
    params:
        recipe=plan.params("displacements"),
    shell:
        RUN_STAGE


rule displacement_tables:
    """The tables of displacements and of drifts."""
    input:
        unpack(plan.inputs("displacement_tables")),
    output:
        plan.output("displacement_tables"),
        plan.also("displacement_tables"),
    log:
        plan.log("displacement_tables"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("displacement_tables", 700, per_input_mb=5),
        runtime=plan.grows("displacement_tables", 10, per_input_mb=0.1),
    params:
        recipe=plan.params("displacement_tables"),
    shell:
        RUN_STAGE
