"""The base of what stages hand to each other."""

import dataclasses
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar, get_args

from gridpipe._store.codec import decode
from gridpipe._store.memory import HeldFile
from gridpipe._store.records import ByRow, field_type, stored_name

if TYPE_CHECKING:
    from gridpipe._store.hdf5 import StoredFile

P = TypeVar("P")


class Artifact(Generic[P]):
    """A record that a stage stores, with parameters of type `P`.

    An artifact that was opened reads each field at its first use, and also knows where it came from.
    """

    #: The name of the stage and of its rule.
    stage: ClassVar[str]

    @classmethod
    def open(cls, source: Path | HeldFile) -> Self:
        opened: Self = object.__new__(_lazy_twin(cls))  # type: ignore[arg-type]
        vars(opened)["file" if isinstance(source, HeldFile) else "path"] = source
        return opened

    @classmethod
    def parameters_type(cls) -> type[P]:
        base = next(each for each in cls.__orig_bases__ if get_args(each))  # type: ignore[attr-defined]
        return get_args(base)[0]

    @cached_property
    def path(self) -> Path:
        raise ValueError("This artifact has not been stored in a file.")

    @cached_property
    def file(self) -> "StoredFile | HeldFile":
        from gridpipe._store.hdf5 import StoredFile

        return StoredFile(self.path)

    @cached_property
    def parameters(self) -> P:
        return decode(self.file["parameters"], self.parameters_type())

    @property
    def session(self) -> str:
        return self.file["session"]

    @property
    def group(self) -> tuple[str, str]:
        """The animal and the arena."""
        return self.file["animal"], self.file["arena"]

    @property
    def release(self) -> str:
        return self.file["gridpipe_version"]

    def read_field(self, field: dataclasses.Field[Any]) -> Any:
        from gridpipe._store.hdf5 import StoredRows

        annotation = field_type(type(self), field.name)
        if annotation is ByRow:
            name = stored_name(field)
            return self.file[name] if isinstance(self.file, HeldFile) else StoredRows(self.file, name)
        return decode(self.file.get(stored_name(field)), annotation)


@cache
def _lazy_twin(cls: type) -> type:
    def reader(field: dataclasses.Field[Any]) -> cached_property[Any]:
        return cached_property(lambda artifact: artifact.read_field(field))

    return type(cls.__name__, (cls,), {field.name: reader(field) for field in dataclasses.fields(cls)})
