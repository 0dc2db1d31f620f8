"""An edit reruns the stages that run the edited code, and no others."""

import ast
import importlib.util

import pytest
from projects import jobs_in

from gridpipe._engine.registry import all_stages
from gridpipe._project.fingerprint import code_files

STAGES = all_stages()


def fingerprints(checkout):
    """By the copy's own code, loaded afresh so that it remembers no file."""
    spec = importlib.util.spec_from_file_location(
        "copy", checkout.root / "src/gridpipe/_project/fingerprint.py"
    )
    copy = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(copy)
    return {name: copy.fingerprint(stage.module) for name, stage in STAGES.items()}


def changed_by(checkout, path, text="# An edit."):
    before = fingerprints(checkout)
    checkout.append(f"src/gridpipe/{path}", text)
    return {name for name, digest in fingerprints(checkout).items() if digest != before[name]}


def always_before(stage):
    needed = [STAGES[each.stage] for each in stage.needs]
    return {each.module for each in needed}.union(*map(always_before, needed))


def running_imports(node):
    if isinstance(node, ast.ImportFrom):
        yield from ((node.module, each.name) for each in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from running_imports(child)


def test_an_edit_to_a_stages_file_changes_its_own_fingerprint_only(checkout):
    for module in {stage.module for stage in STAGES.values()}:
        declared = {name for name, stage in STAGES.items() if stage.module == module}
        assert changed_by(checkout, "/".join(module.split(".")[1:]) + ".py") == declared


def test_an_edit_to_a_stages_file_reruns_it_and_what_follows(project, checkout):
    checkout.append("src/gridpipe/_stages/ltests.py", "# An edit.")
    pending = jobs_in(project.run("-n", env=checkout.environment))
    assert pending == {"ltests": 2, "controls": 2, "figures": 2, "tables": 1, "study": 1, "report": 1}


@pytest.mark.parametrize(
    "use",
    [
        "def later():\n    from gridpipe.cells.extra import Extra",
        "def later():\n    from gridpipe.cells import (\n        extra,\n    )",
        "def later():\n    import gridpipe.cells.extra",
        "from gridpipe.cells import Extra",
        "from gridpipe import cells\ndef later():\n    return cells.Extra()",
        "from gridpipe import cells\ndef later():\n    return cells.extra.Extra()",
    ],
)
def test_a_module_that_one_stage_uses_belongs_to_that_stage(checkout, use):
    checkout.append("src/gridpipe/cells/_deeper.py", "")
    checkout.append("src/gridpipe/cells/extra.py", "from gridpipe.cells._deeper import Extra")
    checkout.append("src/gridpipe/cells/__init__.pyi", "from .extra import Extra")
    checkout.append("src/gridpipe/_stages/ltests.py", use)
    assert changed_by(checkout, "cells/extra.py") == {"ltests"}
    assert changed_by(checkout, "cells/_deeper.py") == {"ltests"}


def test_the_reports_templates_count_as_its_code(checkout):
    changed = changed_by(checkout, "_report/templates/report.css", "/* An edit. */")
    assert "report" in changed
    assert not changed & {"ingest", "scores", "tables"}


@pytest.mark.parametrize("stage", STAGES.values(), ids=STAGES)
def test_a_stage_runs_the_code_of_earlier_stages_only(stage):
    """An artifact's class is safe: it has instances only when its stage is among the job's inputs.

    So is a class of settings without methods, whose values are in the recipe.
    """
    covered = {stage.module, "gridpipe._stages.base", "gridpipe._report_stages.base", *always_before(stage)}
    artifacts = {(each.module, each.artifact.__name__) for each in STAGES.values()}
    artifacts |= {
        (each.module, "Settings")
        for each in STAGES.values()
        if each.settings
        and all(
            name.startswith("_") for name in set(dir(each.settings)) - set(each.settings.__dataclass_fields__)
        )
    }
    for path in code_files(stage.module):
        imports = set(running_imports(ast.parse(path.read_bytes()))) if path.suffix == ".py" else set()
        for module, name in imports - artifacts:
            parts = f"{module}.{name}".split(".")
            if parts[0] == "gridpipe" and len(parts) > 2 and parts[1].endswith("_stages"):
                assert ".".join(parts[:3]) in covered, (path, module, name)
