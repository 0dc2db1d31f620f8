"""Path patterns such as `data/{animal}/{session}/ks`, and the files that fit them."""

import fnmatch
import glob
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from gridpipe._settings.words import key_of
from gridpipe.errors import InputError
from gridpipe.readers.files import natural_order

_PLACEHOLDER = re.compile(r"\{([^\W\d]\w*)\}")
_TOKEN = re.compile(r"\{\w+\}|(?<![^/])\*\*/|\[!?\]?[^]/]*\]|.", re.DOTALL)
_STANDARD = ("session", "animal", "arena")


@dataclass(frozen=True)
class Match:
    """The paths that give every placeholder the same value."""

    values: dict[str, str]
    #: From the project folder, unless the pattern is absolute.
    paths: list[str]
    #: What the sheet says: the one path, or else a glob.
    cell: str
    #: Whether a path could also be split into other values.
    is_ambiguous: bool


class Pattern:
    """A pattern, searched from the project folder or, if nothing fits there, from the current folder."""

    def __init__(self, option: str, text: str, root: Path) -> None:
        self._text = _PLACEHOLDER.sub(_standard_spelling, Path(os.path.expanduser(text)).as_posix())  # noqa: PTH111
        self.names = list(dict.fromkeys(_PLACEHOLDER.findall(self._text)))
        _check(f"{option} {text}", self._text, self.names)
        self._root = root.resolve()
        # A new project folder does not exist yet, so no search can climb out of it.
        climb, self._text = re.findall(r"^((?:\.\./)*)(.*)", self._text, re.DOTALL)[0]
        for start in (self._root, Path.cwd()):
            self._base = (start / climb).resolve()
            self.matches = list(self._matches())
            if self.matches:
                return
        raise InputError(
            f"{option} {text} matches nothing, neither in {root} nor in the current folder. "
            "Check the spelling, and put the pattern in quotes."
        )

    def _found(self, text: str) -> list[str]:
        # A placeholder beside a * must not turn into **, which would search every folder below.
        wild = _PLACEHOLDER.sub("?*", text)
        found = glob.glob(wild, root_dir=self._base, recursive=True)  # noqa: PTH207
        # Excel's locks are named like the files that they guard.
        return sorted((path for path in found if not Path(path).name.startswith("~$")), key=natural_order)

    def _from_root(self, path: str, *, is_glob: bool = False) -> str:
        prefix = os.path.relpath(self._base, self._root)
        return Path(glob.escape(prefix) if is_glob else prefix, path).as_posix()

    def _matches(self) -> Iterator[Match]:
        shortest, longest = (_expression(self._text, repeat) for repeat in ("+?", "+"))
        by_values: dict[tuple[str, ...], list[str]] = {}
        ambiguous = set()
        for path in self._found(self._text):
            if (first := shortest.fullmatch(path)) and (last := longest.fullmatch(path)):
                by_values.setdefault(first.groups(), []).append(path)
                if first.groups() != last.groups():
                    ambiguous.add(first.groups())
        for key, found in by_values.items():
            values = dict(zip(self.names, key, strict=True))
            paths = [self._from_root(path) for path in found]
            filled = self._text.format_map({name: glob.escape(value) for name, value in values.items()})
            cell = paths[0] if len(paths) == 1 else self._from_root(filled, is_glob=True)
            yield Match(values, paths, cell, key in ambiguous)

    def neighbours(self) -> Iterator[str]:
        """All that lies where a placeholder stands, whether it fits or not. Parents come first."""
        parts = self._text.split("/")
        for depth, part in enumerate(parts):
            if part == "**":
                return
            if _PLACEHOLDER.search(part):
                for path in self._found("/".join([*parts[:depth], "*"])):
                    if depth == len(parts) - 1 or (self._base / path).is_dir():
                        yield self._from_root(path)


def _standard_spelling(placeholder: re.Match[str]) -> str:
    key = key_of(placeholder[1])
    return f"{{{key}}}" if key in _STANDARD else placeholder[0]


def _check(where: str, text: str, names: list[str]) -> None:
    keys = [key_of(name) for name in names]
    if re.search("[{}]", _PLACEHOLDER.sub("", text)):
        raise InputError(f"{where} has braces that hold no name. Write one word in each, as in {{animal}}.")
    if not names:
        raise InputError(f"{where} has no placeholder. Write it as in data/{{animal}}/{{session}}/ks.")
    if {"spikes", "positions"} & {*keys}:
        raise InputError(f"{where}: the columns spikes and positions hold the paths. Rename the placeholder.")
    if len(set(keys)) < len(keys):
        raise InputError(f"{where} has placeholders that differ only in spelling. Spell them alike.")


def _expression(text: str, repeat: str) -> re.Pattern[str]:
    """`repeat` makes each placeholder take as little or as much as it can, and each * the opposite."""
    star = "[^/]*" if repeat == "+?" else "[^/]*?"
    wildcards = {"**/": "(?:[^/]+/)*", "*": star, "?": "[^/]"}
    parts = []
    seen = set()
    for token in _TOKEN.findall(text):
        if token.startswith("{"):
            name = token[1:-1]
            parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>[^/]{repeat})")
            seen.add(name)
        elif token.startswith("["):
            parts.append(re.sub(r"\\[Zz]$", "", fnmatch.translate(token)))
        else:
            parts.append(wildcards.get(token, re.escape(token)))
    return re.compile("".join(parts))
