"""From options to the rules that a road layer is read by."""

from dataclasses import fields

from evac_sink.files.read.reader import Reader
from evac_sink.gis.roads.class_table import CLASS_COLUMN, read_class_table
from evac_sink.gis.roads.rules import TrafficRules
from evac_sink.options.declaration import Options


def traffic_rules(options: Options, reader: Reader) -> TrafficRules:
    """Gather the options of the same names, and read the class table."""
    given = {field.name: getattr(options, field.name) for field in fields(TrafficRules)}
    if options.class_table is not None:
        table = reader.table(options.class_table, CLASS_COLUMN, "--class-table")
        given["class_table"] = read_class_table(table.with_decimal(options.decimal), reader.warnings)
    return TrafficRules(**given)
