rule tables:
    """The tables of cells, modules, slices and sessions."""
    input:
        unpack(plan.inputs("tables")),
    output:
        plan.output("tables"),
        plan.also("tables"),
    log:
        plan.log("tables"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("tables", 700, per_input_mb=0.5),
        runtime=plan.grows("tables", 10, per_input_mb=0.01),
    params:
        recipe=plan.params("tables"),
    shell:
        RUN_STAGE


rule pictures:
    """Draw a session's overview and each of its cells."""
    input:
        unpack(plan.inputs("pictures")),
    output:
        plan.output("pictures"),
    log:
        plan.log("pictures"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("pictures", 800, per_input_mb=2),
        runtime=plan.grows("pictures", 20, per_input_mb=0.3),
    params:
        recipe=plan.params("pictures"),
    shell:
        RUN_STAGE


rule figures:
    """Draw the figures of one animal and arena."""
    input:
        unpack(plan.inputs("figures")),
    output:
        plan.output("figures"),
    log:
        plan.log("figures"),
    conda:
        "../../environment.yml"
    threads: plan.threads("figures", least=2)
    resources:
        mem_mb=plan.grows("figures", 900, per_input_mb=1),
        runtime=plan.grows("figures", 20, per_input_mb=0.02),
    params:
        recipe=plan.params("figures"),
    shell:
        RUN_STAGE


rule track_figures:
    """Draw the summary figures of a track session."""
    input:
        unpack(plan.inputs("track_figures")),
    output:
        plan.output("track_figures"),
    log:
        plan.log("track_figures"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("track_figures", 800, per_input_mb=1),
        runtime=plan.grows("track_figures", 10, per_input_mb=0.02),
    params:
        recipe=plan.params("track_figures"),
    shell:
        RUN_STAGE


rule study:
    """Each animal's measures, the groups, and the pooled verdict on phases."""
    input:
        unpack(plan.inputs("study")),
    output:
        plan.output("study"),
        plan.also("study"),
    log:
        plan.log("study"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("study", 700, per_input_mb=0.5),
        runtime=plan.grows("study", 10, per_input_mb=0.1),
    params:
        recipe=plan.params("study"),
    shell:
        RUN_STAGE


rule report:
    """Assemble the report."""
    input:
        unpack(plan.inputs("report")),
    output:
        plan.output("report"),
    log:
        plan.log("report"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("report", 900, per_input_mb=1),
        runtime=plan.grows("report", 20, per_input_mb=0.05),
    params:
        recipe=plan.params("report"),
    shell:
        RUN_STAGE
