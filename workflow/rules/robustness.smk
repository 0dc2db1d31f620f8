from gridpipe._project.variant_rules import VariantRule
from gridpipe._project.variants import VARIED_STAGES

# Each stage up to the verdicts gets a twin rule, such as variant_ratemaps, with the same resources.
for varied_stage in VARIED_STAGES:
    twin = VariantRule.like(rules, varied_stage)

    rule:
        """Repeat a stage under a variant of the settings."""
        name:
            twin.name
        input:
            unpack(plan.inputs(varied_stage)),
        output:
            plan.output(varied_stage, of_variant=True),
        log:
            plan.log(varied_stage, of_variant=True),
        wildcard_constraints:
            variant="[^/]+",
        conda:
            "../../environment.yml"
        threads: twin.threads
        resources:
            **twin.resources,
        params:
            recipe=plan.params(varied_stage),
        shell:
            RUN_STAGE


rule robustness:
    """Compare the verdicts across the variants. It is not part of the default run."""
    input:
        unpack(plan.inputs("robustness")),
    output:
        plan.output("robustness"),
        plan.also("robustness"),
    log:
        plan.log("robustness"),
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=plan.grows("robustness", 900, per_input_mb=0.1),
        runtime=plan.grows("robustness", 20, per_input_mb=0.02),
    params:
        recipe=plan.params("robustness"),
    shell:
        RUN_STAGE
