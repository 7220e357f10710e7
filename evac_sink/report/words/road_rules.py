"""Say how a road layer's attributes were read."""

from evac_sink.model.errors import counted
from evac_sink.report.view import Summary


def road_rules_sentence(rules: Summary) -> str:
    """Name the convention that was recognised, and count what was left out."""
    sources = [f"the conventions of {rules['name']}"] * bool(rules["name"])
    sources += ["your class table"] * bool(rules.get("class_table"))
    opening = f"Roads are read by {' and '.join(sources)}" if sources else "Roads follow no known convention"
    features, left_out = rules["features"], rules["left_out"]
    if not left_out:
        return f"{opening}; none of {counted(features, 'feature')} is left out."
    reasons = ", ".join(f"{reason}: {count:,}" for reason, count in left_out.items())
    return f"{opening}; {sum(left_out.values()):,} of {features:,} features are left out ({reasons})."
