"""What the rule of a variant's job takes over from the rule of its stage."""

from dataclasses import dataclass, field
from typing import Any, Self

from gridpipe._project.graph import VARIANT_RULE


@dataclass(frozen=True)
class VariantRule:
    name: str
    threads: Any = 1
    resources: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def like(cls, rules: Any, stage: str) -> Self:
        """`rules` is the Snakefile's."""
        declared = getattr(getattr(rules, stage).rule, "ruleinfo", None)
        # A workflow that uses gridpipe as a module can leave a rule out, and Snakemake then keeps no details.
        if declared is None:
            return cls(VARIANT_RULE + stage)
        return cls(VARIANT_RULE + stage, declared.threads, dict(declared.resources[1]))
