"""From options to the rules that a road layer is read by."""

from dataclasses import fields, replace

from evac_sink.files.read.reader import Reader
from evac_sink.gis.roads.class_table import CLASS_COLUMN, read_class_table
from evac_sink.gis.roads.rules import TrafficRules
from evac_sink.options.declaration import Options


def traffic_rules(options: Options, reader: Reader) -> TrafficRules:
    """Gather the options of the same names, and read the class table."""
    classes = None
    if options.class_table is not None:
        table = reader.table(options.class_table, CLASS_COLUMN, "--class-table")
        classes = read_class_table(table.with_decimal(options.decimal), reader.warnings)
    return varied_rules(TrafficRules(class_table=classes), options)


def varied_rules(rules: TrafficRules, options: Options) -> TrafficRules:
    """Take all but the class table from some options. Of mixed speeds, the fastest stands for all."""
    given = {
        field.name: getattr(options, field.name) for field in fields(rules) if field.name != "class_table"
    }
    if options.mixed_speeds:
        given["speed"] = options.mixed_speeds[-1][0]
    return replace(rules, **given)
