"""Write docs/api/ from the source's signatures and docstrings, without importing it."""

import ast
import logging
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import griffe

FOLDER = Path(__file__).with_name("api")
WINGS = (
    "analysis",
    "space",
    "cells",
    "population",
    "tracks",
    "models",
    "conditions",
    "readers",
    "plots",
    "simulate",
    "results",
    "errors",
)
INDEX = """# API reference

`make docs` writes these pages from the docstrings. [The library](../library.md) has examples.
"""
ALIASES = """
## Short paths

Each is the same module as its target, at run time and for type checkers.
"""


@cache
def package() -> Any:
    # The tests report gaps in the docstrings.
    logging.getLogger("griffe").setLevel(logging.ERROR)
    source = Path(__file__).parents[1] / "src"
    return griffe.load("gridpipe", search_paths=[source], allow_inspection=False)


def exports(module: Any) -> list[str]:
    """A module's `__all__`, which a lazy front keeps in its stub."""
    stub = module.filepath.with_suffix(".pyi")
    tree = ast.parse((stub if stub.exists() else module.filepath).read_text(encoding="utf-8"))
    for node in tree.body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            return list(ast.literal_eval(node.value))
    return []


def modules(wing: str) -> list[Any]:
    """A wing's front, then its public modules."""
    front = package()[wing]
    return [front, *filter(exports, public_modules(front))]


def public_modules(folder: Any) -> Iterator[Any]:
    for name, each in sorted(folder.members.items()):
        if not name.startswith("_") and not each.is_alias and each.is_module:
            yield each
            yield from public_modules(each)


def contents(wing: str) -> Iterator[tuple[Any, list[Any]]]:
    """Each module with its public objects. The front has those that no public module lists."""
    front, *inner = modules(wing)
    listed = {name for module in inner for name in [module.name, *exports(module)]}
    for module in (front, *inner):
        names = [name for name in exports(module) if module is not front or name not in listed]
        yield module, [module[name].final_target if module[name].is_alias else module[name] for name in names]


def members(cls: Any) -> list[Any]:
    """Public methods and properties, in the order of the source."""
    public = [
        each for name, each in cls.all_members.items() if name == "__call__" or not name.startswith("_")
    ]
    return [each for each in public if each.is_function or "property" in each.labels]


def parameters(item: Any) -> list[Any]:
    return [each for each in item.parameters if each.name not in ("self", "cls")]


def starred(parameter: Any) -> str:
    stars = {griffe.ParameterKind.var_positional: "*", griffe.ParameterKind.var_keyword: "**"}
    return stars.get(parameter.kind, "") + parameter.name


def default(parameter: Any) -> str:
    return "" if parameter.default is None or starred(parameter) != parameter.name else str(parameter.default)


def signature(item: Any, name: str) -> str:
    if item.is_attribute:
        return f"{name}: {item.annotation}" if item.annotation else name
    listed: list[str] = []
    for each in parameters(item):
        if each.kind is griffe.ParameterKind.keyword_only and not any(
            text.startswith("*") for text in listed
        ):
            listed.append("*")
        listed.append(f"{starred(each)}={default(each)}" if default(each) else starred(each))
    result = f" -> {item.returns}" if item.is_function and item.returns else ""
    return f"{name}({', '.join(listed)}){result}"


def sections(item: Any) -> list[Any]:
    documented = [item, item.members.get("__init__")] if item.is_class else [item]
    texts = [each.docstring.value for each in documented if each and each.docstring]
    # Detached from its object, a type such as "array_like, shape (n,)" is not rewritten as Python.
    return [part for text in texts for part in griffe.Docstring(text).parse("numpy")]


def one_line(text: Any) -> str:
    return " ".join(str(text or "").split())


def code(text: Any) -> str:
    return f"`{text}`" if text else ""


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [" | ".join(one_line(cell).replace("|", r"\|") for cell in row) for row in [header, *rows]]
    head, *body = (f"| {line} |" for line in lines)
    return "\n".join([head, "|---" * len(header) + "|", *body])


def bare_type(annotation: Any) -> str:
    """griffe takes the default out of a parameter's type, and leaves it in an attribute's."""
    text = str(annotation or "")
    found = re.match(r"(.*?), (?:default|optional)", text)
    return found[1] if found else text


def field_table(item: Any, title: str, entries: list[Any]) -> str:
    """Parameters or attributes. NumPy style lets several names share one meaning."""
    known = {} if item.is_attribute else {each.name: each for each in parameters(item)}
    rows = []
    for entry in entries:
        for name in entry.name.split(", "):
            parameter = known.get(name.lstrip("\\*"))
            annotation = entry.annotation or (parameter and parameter.annotation)
            value = default(parameter) if parameter else ""
            rows.append([code(name), code(bare_type(annotation)), code(value), entry.description])
    header = [title, "type", "default", "meaning"]
    if not any(row[2] for row in rows):
        header, *rows = ([*row[:2], row[3]] for row in [header, *rows])
    return table(header, rows)


def outcome(entry: Any) -> str:
    label = ": ".join(str(each) for each in (getattr(entry, "name", ""), entry.annotation) if each)
    return one_line(f"{code(label)} {entry.description}")


def render(item: Any, section: Any) -> str:
    kind = section.kind.value
    if kind == "text":
        return str(section.value)
    if kind in ("parameters", "other parameters", "attributes"):
        return field_table(item, kind.removesuffix("s"), section.value)
    if kind in ("returns", "yields", "raises", "warns"):
        separator = "\n\n- " if len(section.value) > 1 else " "
        return f"**{kind.capitalize()}**{separator}" + "\n- ".join(map(outcome, section.value))
    if kind == "admonition":
        text = re.sub(r"(?m)^\.\. \[\w+\] ", "", section.value.description)
        return f"**{section.title}** {one_line(text)}"
    if kind == "examples":
        return "\n\n".join(
            text if part.value == "text" else f"```python\n{text}\n```" for part, text in section.value
        )
    raise ValueError(f"{item.path} has a docstring section that these pages cannot show: {kind}")


def entry(item: Any, name: str, level: int) -> Iterator[str]:
    yield f"{'#' * level} `{name}`"
    yield f"`{signature(item, name)}`"
    yield from (render(item, section) for section in sections(item))


def page(wing: str) -> Iterator[str]:
    for module, items in contents(wing):
        yield f"{'#' if module is package()[wing] else '##'} `{module.path}`"
        yield from (render(module, section) for section in sections(module))
        for item in items:
            yield from entry(item, item.name, 3)
            for member in members(item) if item.is_class else ():
                yield from entry(member, f"{item.name}.{member.name}", 4)


def index() -> Iterator[str]:
    yield INDEX.strip()
    summaries = {wing: package()[wing].docstring.value.split("\n\n")[0] for wing in WINGS}
    yield table(["import", "holds"], ([f"[`gridpipe.{wing}`]({wing}.md)", summaries[wing]] for wing in WINGS))
    yield ALIASES.strip()
    aliases = ast.literal_eval(str(package()["_aliases.ALIASES"].value))
    yield table(["path", "target"], ([code(alias), code(target)] for alias, target in aliases.items()))


def pages() -> dict[str, str]:
    blocks = {"index.md": index()} | {f"{wing}.md": page(wing) for wing in WINGS}
    return {name: "\n\n".join(parts) + "\n" for name, parts in blocks.items()}


if __name__ == "__main__":
    written = pages()
    FOLDER.mkdir(exist_ok=True)
    for stale in FOLDER.glob("*.md"):
        stale.unlink()
    for name, text in written.items():
        (FOLDER / name).write_text(text, encoding="utf-8")
