"""Say in words how a table of results differs from a stored one."""

import pandas as pd

from epi_helpers.notebook.described import is_same_value


def differences(
    old: pd.DataFrame, new: pd.DataFrame, exactly: bool = False
) -> dict[tuple[str, ...], str]:
    """Describe each row that differs in a column of both.

    Unless they must agree `exactly`, our value has the tolerance of `is_same_value`.
    """
    columns = new.columns.intersection(old.columns)
    before = dict(zip(old.index, old[columns].to_dict("records"), strict=True))
    after = dict(zip(new.index, new[columns].to_dict("records"), strict=True))
    found = {}
    for key in before | after:
        paper, *variant, claim = key
        name = f"{paper}, {claim}" + "".join(f" (variant {one})" for one in variant)
        if key not in after:
            found[key] = f"{name}: was {_result(before[key])}, and is no longer checked"
        elif key not in before:
            found[key] = f"{name}: is not stored, and is now {_result(after[key])}"
        elif moved := _moved_columns(before[key], after[key], exactly):
            found[key] = (
                f"{name}: was {_result(before[key], moved)}, now {_result(after[key], moved)}"
            )
    return found


def _moved_columns(old: dict[str, str], new: dict[str, str], exactly: bool) -> list[str]:
    """Name the cells of one row that differ."""
    moved = [column for column in old if old[column] != new[column]]
    if "computed" in moved and not exactly and is_same_value(old["computed"], new["computed"]):
        moved.remove("computed")
    return moved


def _result(row: dict[str, str], moved: list[str] | None = None) -> str:
    """Write a claim's value and verdict, or a conclusion's status, and whatever else has moved."""
    others = [f"{name} {row[name]}" for name in moved or [] if name not in ("computed", "verdict")]
    if "computed" not in row:
        return f"a conclusion ({', '.join(others) or row['by_default']})"
    return f"{row['computed'] or 'no value'} ({', '.join([row['verdict'], *others])})"
