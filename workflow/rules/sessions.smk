if plan.demo_files:

    rule demo_data:
        """Simulate the demo's recordings."""
        output:
            plan.demo_files,
        log:
            "logs/demo_data.log",
        localrule: True
        conda:
            "../../environment.yml"
        script:
            "../scripts/run_demo_data.py"


rule ingest:
    """Read a session's files, whatever their format."""
    input:
        unpack(plan.inputs("ingest")),
    output:
        plan.output("ingest"),
    log:
        plan.log("ingest"),
    priority: plan.priority("ingest")
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("ingest", 700, per_input_mb=4),
        runtime=plan.grows("ingest", 10, per_input_mb=0.02),
    params:
        recipe=plan.params("ingest"),
    shell:
        RUN_STAGE


rule positions:
    """Clean, align and speed-filter the positions."""
    input:
        unpack(plan.inputs("positions")),
    output:
        plan.output("positions"),
    log:
        plan.log("positions"),
    priority: plan.priority("positions")
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("positions", 600, per_input_mb=1),
        runtime=plan.grows("positions", 10, per_input_mb=0.01),
    params:
        recipe=plan.params("positions"),
    shell:
        RUN_STAGE


rule clock_check:
    """Check the clocks from the data, and sum up the tracking."""
    input:
        unpack(plan.inputs("clock_check")),
    output:
        plan.output("clock_check"),
    log:
        plan.log("clock_check"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("clock_check", 600, per_input_mb=2),
        runtime=plan.grows("clock_check", 10, per_input_mb=0.01),
    params:
        recipe=plan.params("clock_check"),
    shell:
        RUN_STAGE


rule ratemaps:
    """Rate maps and autocorrelograms."""
    input:
        unpack(plan.inputs("ratemaps")),
    output:
        plan.output("ratemaps"),
    log:
        plan.log("ratemaps"),
    priority: plan.priority("ratemaps")
    conda:
        "../../environment.yml"
    threads: plan.threads("ratemaps")
    resources:
        mem_mb=plan.grows("ratemaps", 600, per_input_mb=2),
        runtime=plan.grows("ratemaps", 10, per_input_mb=0.05),
    params:
        recipe=plan.params("ratemaps"),
    shell:
        RUN_STAGE


rule score_parts:
    """Score a share of a large session's units."""
    input:
        unpack(plan.inputs("score_parts")),
    output:
        plan.output("score_parts"),
    log:
        plan.log("score_parts"),
    priority: plan.priority("score_parts", 2)
    conda:
        "../../environment.yml"
    threads: plan.threads("score_parts", least=2)
    resources:
        mem_mb=plan.grows("score_parts", 700, per_input_mb=1),
        runtime=plan.grows("score_parts", 30, per_input_mb=0.1),
    params:
        recipe=plan.params("score_parts"),
    shell:
        RUN_STAGE


rule scores:
    """Gridness, and classification by shuffles."""
    input:
        unpack(plan.inputs("scores")),
    output:
        plan.output("scores"),
    log:
        plan.log("scores"),
    priority: plan.priority("scores", 2)
    conda:
        "../../environment.yml"
    threads: plan.threads("scores")
    resources:
        mem_mb=plan.grows("scores", 700, per_input_mb=1),
        runtime=plan.grows("scores", 30, per_input_mb=0.3),
    params:
        recipe=plan.params("scores"),
    shell:
        RUN_STAGE


rule lattices:
    """Fit a lattice to each unit."""
    input:
        unpack(plan.inputs("lattices")),
    output:
        plan.output("lattices"),
    log:
        plan.log("lattices"),
    priority: plan.priority("lattices")
    conda:
        "../../environment.yml"
    threads: plan.threads("lattices")
    resources:
        mem_mb=plan.grows("lattices", 700, per_input_mb=1),
        runtime=plan.grows("lattices", 10, per_input_mb=0.05),
    params:
        recipe=plan.params("lattices"),
    shell:
        RUN_STAGE
