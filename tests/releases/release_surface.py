"""The public surface of whichever gridpipe is imported, as plain data, and what a later one breaks of it."""

import ast
import dataclasses
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
import tempfile
import textwrap

import pyarrow.parquet as pq

import gridpipe

POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
PROTOCOLS = ("__call__", "__len__", "__iter__", "__getitem__")


def command(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", "gridpipe", *map(str, arguments)], capture_output=True, text=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr)[-5000:]
    return done.stdout


def parameters(function):
    """Such as ["a", "b=1", "*", "c=None"]."""
    listed, previous = [], None
    for each in inspect.signature(function).parameters.values():
        if previous == each.POSITIONAL_ONLY != each.kind:
            listed.append("/")
        if each.kind == each.KEYWORD_ONLY and previous in (None, *POSITIONAL):
            listed.append("*")
        listed.append(re.sub(r" at 0x\w+", "", str(each.replace(annotation=each.empty))))
        previous = each.kind
    return listed + ["/"] * (previous == inspect.Parameter.POSITIONAL_ONLY)


def broken_parameters(released, today):
    """Whether some call that worked now fails, or means something else."""

    def split(listed):
        end = next((index for index, each in enumerate(listed) if each.startswith("*")), len(listed))
        return listed[:end], [each for each in listed[end:] if each != "*"]

    def keeps(old, new):
        # A required parameter may gain a default.
        return old in (new, new.partition("=")[0])

    old_positional, old_named = split(released)
    positional, _ = split(today)
    if len(positional) < len(old_positional) or not all(map(keeps, old_positional, positional)):
        return True
    if not all(any(keeps(old, new) for new in today) for old in old_named):
        return True
    return any(each.isidentifier() and each not in released for each in today)


def assigned_attributes(owner):
    """What methods set on `self`, which the class itself does not show."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(owner)))
    stores = [
        node for node in ast.walk(tree) if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    ]
    return {node.attr for node in stores if ast.unparse(node.value) == "self"}


def describe_class(cls):
    names = {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    for owner in cls.__mro__:
        if owner.__module__.startswith("gridpipe"):
            names |= {*vars(owner), *assigned_attributes(owner)}
    public = sorted(name for name in names if not name.startswith("_") or name in PROTOCOLS)
    methods = [
        name
        for name in public
        if inspect.isfunction(getattr(cls, name, None)) or inspect.ismethod(getattr(cls, name, None))
    ]
    calls = {name: parameters(getattr(cls, name)) for name in methods}
    if inspect.isfunction(cls.__init__):
        calls["__init__"] = parameters(cls.__init__)
    bases = [each.__name__ for each in cls.__mro__[1:-1] if not each.__name__.startswith("_")]
    return {"bases": bases, "attributes": [name for name in public if name not in methods], "methods": calls}


def describe(value):
    if inspect.isclass(value):
        return describe_class(value)
    return parameters(value) if inspect.isroutine(value) else "value"


def broken_parts(released, today):
    """What one name has lost, given its two descriptions."""
    if type(released) is not type(today):
        return ["its kind"]
    if isinstance(released, list):
        return [f"{released} became {today}"] if broken_parameters(released, today) else []
    if isinstance(released, str):
        return []
    lost = [name for part in ("bases", "attributes") for name in released[part] if name not in today[part]]
    for name, listed in released["methods"].items():
        lost += [f"{name}: {each}" for each in broken_parts(listed, today["methods"].get(name))]
    return lost


def library():
    found = [each.name for each in pkgutil.walk_packages(gridpipe.__path__, "gridpipe.")]
    # Aliases have no files, and the first release has no aliases.
    aliases = importlib.import_module("gridpipe._aliases").ALIASES if "gridpipe._aliases" in found else ()
    paths = sorted(path for path in {"gridpipe", *found, *aliases} if "._" not in path)
    modules = {path: importlib.import_module(path) for path in paths}
    return {
        path: {name: describe(getattr(module, name)) for name in getattr(module, "__all__", ())}
        for path, module in modules.items()
    }


def settings(checkout):
    """{section.key: [default, *choices]}, from the generated page."""
    found, section = {}, ""
    for line in (checkout / "docs/settings.md").read_text(encoding="utf-8").splitlines():
        if line.startswith("## "):
            section = "".join(f"{name}." for name in re.findall(r"`(\w+)`", line))
        elif line.startswith("| `"):
            key, default, meaning = (each.strip(" `") for each in line.split("|")[1:4])
            choices = re.search(r"Choices: (.*)\.", meaning)
            found[section + key] = [default, *(choices[1].split(", ") if choices else ())]
    return found


def commands():
    return re.search(r"\{(.*?)\}", command("--help"))[1].split(",")


def rules():
    """Those of a new demo, which alone has the rule that simulates its data."""
    with tempfile.TemporaryDirectory() as scratch:
        command("demo", f"{scratch}/demo")
        listed = command("run", f"{scratch}/demo", "--list-rules")
    return sorted(re.findall(r"(?m)^(\w+)(?: \(.*)?$", listed))


def columns(project):
    return {
        path.stem: {field.name: str(field.type) for field in pq.read_schema(path)}
        for path in sorted(project.glob("results/*.parquet"))
    }


def examples(checkout):
    page = (checkout / "docs/library.md").read_text(encoding="utf-8")
    return "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
