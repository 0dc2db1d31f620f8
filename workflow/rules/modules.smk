rule modules:
    """Cluster an animal's lattices into modules."""
    input:
        unpack(plan.inputs("modules")),
    output:
        plan.output("modules"),
    log:
        plan.log("modules"),
    priority: plan.priority("modules")
    conda:
        "../../environment.yml"
    threads: plan.threads("modules")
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
    priority: plan.priority("phases")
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
    priority: plan.priority("ltests")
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
    priority: 1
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


rule coactivity:
    """Measure each module's phases and its torus from co-activity, also at rest."""
    input:
        unpack(plan.inputs("coactivity")),
    output:
        plan.output("coactivity"),
    log:
        plan.log("coactivity"),
    priority: 3
    conda:
        "../../environment.yml"
    threads: plan.threads("coactivity")
    resources:
        mem_mb=plan.grows("coactivity", 1200, per_input_mb=4),
        runtime=plan.grows("coactivity", 20, per_input_mb=0.05),
    params:
        recipe=plan.params("coactivity"),
    shell:
        RUN_STAGE


rule module_barcodes:
    """Count the loops and cavities of each module's activity."""
    input:
        unpack(plan.inputs("module_barcodes")),
    output:
        plan.output("module_barcodes"),
    log:
        plan.log("module_barcodes"),
    conda:
        "../../environment.yml"
    threads: plan.threads("module_barcodes", least=2)
    resources:
        mem_mb=plan.grows("module_barcodes", 2500, per_input_mb=10),
        runtime=plan.grows("module_barcodes", 600, per_input_mb=0.5),
    params:
        recipe=plan.params("module_barcodes"),
    shell:
        RUN_STAGE


rule barcodes:
    """The table and the figures of the barcodes. It is not part of the default run."""
    input:
        unpack(plan.inputs("barcodes")),
    output:
        plan.output("barcodes"),
        plan.also("barcodes"),
    log:
        plan.log("barcodes"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("barcodes", 700, per_input_mb=0.1),
        runtime=plan.grows("barcodes", 10, per_input_mb=0.01),
    params:
        recipe=plan.params("barcodes"),
    shell:
        RUN_STAGE


rule module_tables:
    """The tables of displacements, drifts and co-activity."""
    input:
        unpack(plan.inputs("module_tables")),
    output:
        plan.output("module_tables"),
        plan.also("module_tables"),
    log:
        plan.log("module_tables"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("module_tables", 700, per_input_mb=5),
        runtime=plan.grows("module_tables", 10, per_input_mb=0.1),
    params:
        recipe=plan.params("module_tables"),
    shell:
        RUN_STAGE
