"""The report's terms, and links from its text to their meanings. The manual's glossary has the same."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import yaml
from markupsafe import Markup, escape

from gridpipe._store.records import Column

#: A column of this name is looked up in these tables first.
_FIRST_TABLES = ("cells", "modules", "slices", "sessions")


@dataclass(frozen=True)
class Term:
    name: str
    meaning: str
    #: A pattern for the words in a text that stand for it.
    written: str

    @property
    def anchor(self) -> str:
        return re.sub(r"\W+", "-", self.name.lower())


@cache
def terms() -> list[Term]:
    entries = yaml.safe_load(files("gridpipe._report").joinpath("templates/glossary.yaml").read_text("utf-8"))
    found = [
        Term(name, entry["is"], entry.get("written", f"{re.escape(name)}s?"))
        for name, entry in entries.items()
    ]
    return sorted(found, key=lambda term: term.name.casefold())


class Glossary:
    def __init__(self, tables: Mapping[str, Mapping[str, Column]]) -> None:
        self._columns: dict[str, tuple[str, str]] = {}
        for table in (*_FIRST_TABLES, *tables):
            for name, column in tables[table].items():
                self._columns.setdefault(name, (f"{table}-{name}", column.meaning))
        # Of two terms that begin alike, the longer must be tried first.
        self._terms = sorted(terms(), key=lambda term: -len(term.name))
        choices = "|".join(f"(?P<t{place}>{term.written})" for place, term in enumerate(self._terms))
        self._pattern = re.compile(rf"(?<![\w./-])(?:[a-z\d]+(?:_[a-z\d]+)+|{choices})(?![\w/-]|\.\w)", re.I)

    def _entry(self, found: re.Match[str]) -> tuple[str, str] | None:
        if not found.lastgroup:
            return self._columns.get(found[0])
        term = self._terms[int(found.lastgroup[1:])]
        return term.anchor, term.meaning

    def explained(self, text: str, root: str) -> Markup:
        """The text as HTML, with a link at the first mention of each term and column."""
        parts, seen, done = [], set(), 0
        for found in self._pattern.finditer(text):
            if (entry := self._entry(found)) and entry not in seen:
                seen.add(entry)
                parts += [escape(text[done : found.start()]), _link(found[0], root, *entry)]
                done = found.end()
        return Markup().join([*parts, escape(text[done:])])

    def column_link(self, text: str, root: str) -> Markup:
        """A table's entry as HTML. It is a link if it is the name of a column."""
        is_column = "_" in text and text in self._columns
        return _link(text, root, *self._columns[text]) if is_column else escape(text)


def _link(text: str, root: str, anchor: str, meaning: str) -> Markup:
    return Markup('<a class="term" href="{}glossary.html#{}" title="{}">{}</a>').format(
        root, anchor, meaning, text
    )
