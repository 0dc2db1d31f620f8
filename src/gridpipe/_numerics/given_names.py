"""The one rule for missing values and for numbers used as names, in tables and in Python."""

import re
from numbers import Real

_WORDS = ("NA", "N/A", "NaN", "NaT", "None", "Null")
#: No person would choose these as a name. They are Excel's in five languages, pandas', MATLAB's and R's YAML.
_MARKERS = (
    *("", "#N/A", "#NV", "#N/D", "#N/B", "#I/T", "<NA>", "<missing>", "<undefined>"),
    *(".nan", ".na", ".na.real", ".na.integer", ".na.character"),
)
#: How programs and people write an empty cell. NumPy writes -- for a masked value.
MISSING = tuple(
    dict.fromkeys((*_MARKERS, *_WORDS, *map(str.lower, _WORDS), *map(str.upper, _WORDS), "-", "--", "?"))
)
_FAILED_FORMULA = re.compile(r"#[A-Z][A-Z/0]+[!?]")
# Beside a comma, three zeros may be thousands.
_WHOLE = re.compile(r"(-?(?:0|[1-9]\d*))(?:\.0+|,(?!000$)0+)")
#: As NumPy's savetxt and R write numbers. People write 1E5 or 1e5, which stay text.
_SCIENTIFIC = re.compile(r"-?\d(\.\d+)?e\+[01]\d")


def is_missing(text: str) -> bool:
    """Whether a cell that may be empty is so."""
    return text in MISSING


def plain_name(text: str) -> str:
    """A whole number that was saved as a float is that number: 1.0 is 1. 007, 1E5 and 1.10 stay."""
    if whole := _WHOLE.fullmatch(text):
        return whole[1]
    if _SCIENTIFIC.fullmatch(text) and float(text).is_integer() and abs(float(text)) < 2**53:
        return str(int(float(text)))
    return text


def optional_name(text: str) -> str:
    """The name in a cell that may be empty."""
    return "" if is_missing(text) else plain_name(text)


def required_name(text: str) -> str:
    """The name in a cell that must have one, where NA is a name like any other."""
    return "" if text in _MARKERS else plain_name(text)


def formula_problem(text: str) -> str | None:
    """An error such as #REF! is neither a name nor an empty cell."""
    if _FAILED_FORMULA.fullmatch(text):
        return f"{text} is the error of a spreadsheet's formula; correct the formula or empty the cell"
    return None


def as_name(value: object) -> str:
    """None, NaN and pandas' NA are no name. pandas writes 1.0 for 1 in a column with gaps, so that is 1."""
    try:
        if value is None or value != value:
            return ""
    except TypeError:
        # pandas' NA is neither equal nor unequal to itself.
        return ""
    except ValueError:
        return str(value)
    is_whole_float = isinstance(value, Real) and str(value).endswith(".0")
    return str(value).removesuffix(".0") if is_whole_float else str(value)
