"""Frozen dataclasses that are stored in artifacts, and the table columns that their fields declare."""

import dataclasses
import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, Protocol, TypeVar, dataclass_transform

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats

T = TypeVar("T")
Kind = Literal["text", "int", "bool", "float"]

BY_COLUMN = "by column"
#: Rows that are stored as one array a field. A plain list is stored as one group an item.
Table = Annotated[list[T], BY_COLUMN]


def _shown(self: Any) -> str:
    values = (f"{field.name}={getattr(self, field.name)!r}" for field in dataclasses.fields(self))
    return f"{type(self).__name__}({', '.join(values)})"


@dataclass_transform(frozen_default=True, kw_only_default=True, eq_default=False)
def record(cls: type[T]) -> type[T]:
    # Every run and job declares many records, and `dataclass` is slow to generate these two for each.
    cls.__doc__ = cls.__doc__ or cls.__name__
    cls.__repr__ = _shown  # type: ignore[method-assign]
    return dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)


class ByRow(Protocol):
    """One array for each row of a table. In an artifact on disk, a row is read only when it is asked for."""

    def __len__(self) -> int: ...

    def __getitem__(self, row: int, /) -> "Floats": ...


@dataclass(frozen=True, eq=False)
class OnPath:
    """The first two columns of a `Ragged` are places on this path, which a file may hold instead."""

    #: The artifact's entry that has the time of each item.
    times: str
    start_s: float
    #: From `start_s`.
    time_s: "Floats"
    xy_cm: "Floats"


class Ragged:
    """Arrays of different lengths, stored end to end as `values` with the `offsets` between them."""

    def __init__(self, parts: "list[Floats]", dtype: str = "float64", on_path: OnPath | None = None) -> None:
        self.parts = parts
        self.dtype = dtype
        self.on_path = on_path

    def __len__(self) -> int:
        return len(self.parts)

    def __getitem__(self, row: int) -> "Floats":
        return self.parts[row]


@dataclass(frozen=True)
class Column:
    kind: Kind
    meaning: str
    #: The column that this one follows, if not the one declared before it.
    after: str = ""


@dataclass(frozen=True, eq=False)
class ResultTable:
    rows: list[dict[str, Any]]
    #: The columns, in order.
    kinds: dict[str, Kind]
    #: The name here of each result whose declared name a column of the lab's has.
    renamed: dict[str, str] = dataclasses.field(default_factory=dict)

    @classmethod
    def of(cls, rows: list[dict[str, Any]], columns: Mapping[str, Column]) -> "ResultTable":
        return cls(rows, {name: column.kind for name, column in columns.items()})


def _column(kind: Kind, missing: object, meaning: str, after: str) -> Any:
    return dataclasses.field(default=missing, metadata={"column": Column(kind, meaning, after)})


def number(meaning: str, *, after: str = "") -> float:
    """Declare a field as a result column. Like its three kin, it is missing by default."""
    return _column("float", math.nan, meaning, after)


def count(meaning: str, *, after: str = "") -> int | None:
    return _column("int", None, meaning, after)


def flag(meaning: str, *, after: str = "") -> bool | None:
    return _column("bool", None, meaning, after)


def text(meaning: str, *, after: str = "") -> str:
    return _column("text", "", meaning, after)


def stored_as(name: str) -> Any:
    """Declare an optional field of an artifact whose name in the file is no Python name."""
    return dataclasses.field(default=None, metadata={"stored_as": name})


def stored_name(field: dataclasses.Field[Any]) -> str:
    return field.metadata.get("stored_as", field.name)


def columns_of(row_type: type) -> Iterator[tuple[str, Column]]:
    for field in dataclasses.fields(row_type):
        if "column" in field.metadata:
            yield field.name, field.metadata["column"]


def with_values(row: T, values: Mapping[str, object]) -> T:
    """Fill in the values that a library function gives under the columns' names."""
    return dataclasses.replace(row, **values)  # type: ignore[type-var]


def taken_from(source: object, cls: type[T], **given: object) -> T:
    """Build a dataclass whose fields are the `given` values, and else those that `source` has by name."""
    names = [field.name for field in dataclasses.fields(cls) if field.name not in given]  # type: ignore[arg-type]
    return cls(**{name: getattr(source, name) for name in names}, **given)


def is_missing(value: object) -> bool:
    return value is None or value == "" or (isinstance(value, float) and not math.isfinite(value))


def field_type(cls: type, name: str) -> Any:
    """Resolve one annotation, so that no other field's class has to be imported."""
    return _resolve(cls, name)


@cache
def _resolve(cls: type, name: str) -> Any:
    owner = next(each for each in cls.__mro__ if name in vars(each).get("__annotations__", {}))
    annotation = owner.__annotations__[name]
    if not isinstance(annotation, str):
        return annotation
    arrays = dict.fromkeys(("Floats", "Ints", "Bools"), object)
    return eval(annotation, vars(sys.modules[owner.__module__]), arrays)
