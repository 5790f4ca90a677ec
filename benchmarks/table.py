"""Figures as Markdown, ready for the docs."""

from collections.abc import Mapping


def print_table(title: str, columns: Mapping[str, Mapping[str, str]]) -> None:
    """`columns` has, for each heading, the figure of each row."""
    rows = dict.fromkeys(row for column in columns.values() for row in column)
    print(f"\n| {title} | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for row in rows:
        figures = " | ".join(column.get(row, "") for column in columns.values())
        print(f"| {row} | {figures} |", flush=True)
