"""From options to the rules that a road layer is read by."""

from dataclasses import fields

from evac_sink.files.read.reader import Reader
from evac_sink.gis.roads.traffic import TrafficRules
from evac_sink.options.declaration import Options


def traffic_rules(options: Options, reader: Reader) -> TrafficRules:
    """Gather the options of the same names."""
    return TrafficRules(**{field.name: getattr(options, field.name) for field in fields(TrafficRules)})
