rule coverage:
    """The range that each measured module can cover."""
    input:
        unpack(plan.inputs("coverage")),
    output:
        plan.output("coverage"),
    log:
        plan.log("coverage"),
    priority: 1
    conda:
        "../../environment.yml"
    threads: plan.threads("coverage", least=2)
    resources:
        mem_mb=plan.grows("coverage", 700, per_input_mb=1),
        runtime=plan.grows("coverage", 20, per_input_mb=0.1),
    params:
        recipe=plan.params("coverage"),
    shell:
        RUN_STAGE


rule fourier:
    """Describe each grid cell by its frequency points."""
    input:
        unpack(plan.inputs("fourier")),
    output:
        plan.output("fourier"),
    log:
        plan.log("fourier"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("fourier", 600, per_input_mb=2),
        runtime=plan.grows("fourier", 10, per_input_mb=0.05),
    params:
        recipe=plan.params("fourier"),
    shell:
        RUN_STAGE


rule papers:
    """Redraw the papers' main figures and tables. Optional."""
    input:
        unpack(plan.inputs("papers")),
    output:
        plan.output("papers"),
    log:
        plan.log("papers"),
    priority: 4
    conda:
        "../../environment.yml"
    threads: plan.threads("papers", least=2)
    resources:
        mem_mb=plan.grows("papers", 1500, per_input_mb=0),
        runtime=plan.grows("papers", 60, per_input_mb=0),
    params:
        recipe=plan.params("papers"),
    shell:
        RUN_STAGE
