"""Summaries as plain text."""

import re
import textwrap

from evac_sink.model.errors import counted
from evac_sink.report.view import Summary
from evac_sink.report.words import bounds, headline, phrases
from evac_sink.report.words.road_rules import road_rules_sentence
from evac_sink.report.words.tables import tables
from evac_sink.report.words.unknowns import assumed

_WIDTH, _MOST_ROWS = 100, 12


def printable(text: str) -> str:
    """Blank the control characters with which a name in a file could command a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def table_text(table: phrases.Table) -> str:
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


def summary_text(summary: Summary, *, details: bool) -> str:
    """Write one plan's summary, or several plans' with their total. `details` adds every table and row."""
    if "plans" in summary:
        blocks = [
            textwrap.fill(" ".join([f"{len(summary['plans'])} plans.", *headline.overview(summary)]), _WIDTH)
        ]
        blocks += [
            f"== {plan['name']} ==\n{summary_text(plan, details=details)}" for plan in summary["plans"]
        ]
        blocks += [
            f"== {part['name']} ==\nNo plan. {part['reason']} {headline.left_out(part)}"
            for part in summary["skipped"]
        ]
    else:
        said = [
            *headline.headline(summary),
            headline.left_out(summary),
            assumed(summary),
            bounds.proof(summary),
            *[road_rules_sentence(summary["road_rules"])] * details,
        ]
        answers, others = tables(summary)
        blocks = [
            "\n".join(textwrap.fill(sentence, _WIDTH) for sentence in said),
            *map(table_text, [*answers, *others] if details else map(_shortened, answers)),
        ]
        if others and not details:
            blocks[-1] += f"\n--details prints {counted(len(others), 'more table')}."
    return printable("\n\n".join([*blocks, *_sumo(summary.get("sumo"))]))


def _shortened(table: phrases.Table) -> phrases.Table:
    """Cut a table of futures or scenarios. Each shelter, purchase and count is part of the answer."""
    if len(table.rows) <= _MOST_ROWS or table.header[0] not in ("future", "scenario"):
        return table
    rest = f"--details prints {counted(len(table.rows) - _MOST_ROWS, 'more row')}. {table.note}"
    return table._replace(rows=table.rows[:_MOST_ROWS], note=rest)


def _sumo(export: Summary | None) -> list[str]:
    if not export:
        return []
    future = f', in the future "{export["future"]}"' * bool(export["future"])
    said = (
        f"For SUMO there are {export['cars']:,} cars in {export['scenario']}{future}. Here they reach the "
        f"road by their shelter {export['mean_s']:,.0f} s after the alarm on average, and the last after "
        f"{export['last_s']:,.0f} s. Compare `arrival` in plan.tripinfo.xml, which these commands write:"
    )
    return ["\n".join([textwrap.fill(said, _WIDTH), *(f"  {command}" for command in export["commands"])])]
