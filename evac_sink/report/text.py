"""Summaries as plain text."""

import re
import textwrap

from evac_sink.report import bounds, sentences, words
from evac_sink.report.road_rules import road_rules_sentence
from evac_sink.report.tables import tables
from evac_sink.report.view import Summary

_WIDTH = 100


def printable(text: str) -> str:
    """Blank the control characters with which a name in a file could command a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def table_text(table: words.Table) -> str:
    """Set a table in columns."""
    rows = [[" ".join(cell.split()) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if i < table.labels else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
    return "\n".join(
        [table.title, *(f"  {line}".rstrip() for line in [*lines, *textwrap.wrap(table.note, _WIDTH)])]
    )


def summary_text(summary: Summary) -> str:
    """Write one plan's summary, or several plans' with their total."""
    if "plans" in summary:
        blocks = [
            textwrap.fill(" ".join([f"{len(summary['plans'])} plans.", *sentences.overview(summary)]), _WIDTH)
        ]
        blocks += [f"== {plan['name']} ==\n{summary_text(plan)}" for plan in summary["plans"]]
        blocks += [
            f"== {part['name']} ==\nNo plan. {part['reason']} {sentences.left_out(part)}"
            for part in summary["skipped"]
        ]
    else:
        said = [
            *sentences.headline(summary),
            sentences.left_out(summary),
            bounds.proof(summary),
            road_rules_sentence(summary["road_rules"]),
        ]
        blocks = [
            "\n".join(textwrap.fill(sentence, _WIDTH) for sentence in said),
            *map(table_text, tables(summary)),
        ]
    return printable("\n\n".join(blocks))
