"""Check the config's variants, and find what each of them changes."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from gridpipe._engine.project import Project, Variant
from gridpipe._engine.registry import stages_behind
from gridpipe._engine.settings import Settings
from gridpipe._project.default_variants import default_variants
from gridpipe._project.settings import SECTIONS
from gridpipe._report_stages.robustness import MAIN
from gridpipe._settings.words import key_of, suggestion
from gridpipe._stages.controls import Controls
from gridpipe._stages.scores import Scores

#: The last stage that a variant repeats.
VERDICTS = Controls.stage
#: The verdicts follow the scores under `modules.select: grid` only.
VARIED_STAGES = stages_behind(VERDICTS, Scores.stage)
_SECTIONS = [name for name in VARIED_STAGES if name in SECTIONS]
_KEYS = (*_SECTIONS, "seed")
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,49}")

#: Lays changes over a project's settings. Its second argument is how messages name the changes.
_Trial = Callable[[Mapping[str, Any], str], Project]


def _name_problems(name: str, names: list[str]) -> Iterator[str]:
    if name.casefold() == MAIN:
        yield f"the name {MAIN} stands for the project's own settings. Choose another name."
    elif not _NAME.fullmatch(name):
        yield (
            "the name has to serve as a folder's. Use up to 50 letters from a to z, digits, dots, hyphens "
            "and underscores, and begin with a letter or a digit."
        )
    elif (first := next(each for each in names if each.casefold() == name.casefold())) != name:
        yield f"its name differs only in case from that of {first}. Rename one."


def _key_problems(changes: Mapping[str, Any], settings: Settings) -> Iterator[str]:
    if not changes:
        yield "it changes nothing. Give it a setting, such as {ratemaps: {smoothing_cm: 5}}, or remove it."
    keys = [key_of(key) for key in changes]
    if len(set(keys)) < len(keys):
        yield "a section is given twice in different spellings. Merge the two."
    for key, value in zip(keys, changes.values(), strict=True):
        if key in _KEYS:
            # An empty section would put all of its settings back to their defaults.
            if value in (None, "", {}):
                yield f"{key} is empty. Give the values that should differ, or remove it."
        elif key in type(settings).model_fields:
            yield (
                f"a variant cannot change {key}, because it repeats only the steps from the positions to "
                f"the verdicts. Remove it, or use one of {', '.join(_KEYS)}."
            )
        elif homes := [name for name in _SECTIONS if key in vars(getattr(settings, name))]:
            yield f"{key} needs its section. Write it as {{{homes[0]}: {{{key}: ...}}}}."
        else:
            yield f"{key} is not a section. {suggestion(key, _KEYS)}"


def _values(settings: Settings) -> dict[str, object]:
    values = {
        f"{name}.{key}": value for name in _SECTIONS for key, value in vars(getattr(settings, name)).items()
    }
    return values | {"seed": settings.seed}


def _variant(own: Settings, varied: Settings) -> Variant:
    before = _values(own)
    return Variant(varied, {key: value for key, value in _values(varied).items() if value != before[key]})


def _defaults(project: Project, trial: _Trial) -> dict[str, Variant]:
    tried = {name: trial(changes, name) for name, changes in default_variants(project.settings).items()}
    # The user did not write these, so one that does not suit the project must not stop a run.
    valid = {
        name: _variant(project.settings, each.settings) for name, each in tried.items() if not each.problems
    }
    return {name: each for name, each in valid.items() if each.changes}


def find_variants(project: Project, trial: _Trial) -> dict[str, Variant]:
    """The config's variants, or else the default ones. Mistakes are added to the project's problems."""
    given = project.settings.variants
    if not given:
        return _defaults(project, trial)
    variants = {}
    problems: list[str] = []
    for name, changes in given.items():
        where = f"{project.config_source}: variant {name}"
        if found := [*_name_problems(name, list(given)), *_key_problems(changes, project.settings)]:
            problems += [f"{where}: {problem}" for problem in found]
            continue
        tried = trial(changes, where)
        problems += [each if each.startswith(where) else f"{where}: {each}" for each in tried.problems]
        variants[name] = _variant(project.settings, tried.settings)
    project.problems += problems
    return variants
