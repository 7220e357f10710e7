"""Write options as they are typed."""

from typing import Any

from evac_sink.options import values


def flag_name(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def typed(name: str, metavar: str | None, value: Any) -> str:
    if metavar == "FILE":
        return value if isinstance(value, str) else f"{name}.gpkg"
    if name == "departure":
        return ",".join(f"{_duration(start_s)}={100 * share:.12g}%" for start_s, share in value)
    if name == "speed" and isinstance(value, tuple):
        return ",".join(f"{speed:.12g}={100 * share:.12g}%" for speed, share in value)
    if isinstance(value, range):
        return f"{value[0]}-{value[-1]}"
    if metavar == "SHARE":
        return f"{100 * value:.12g}%"
    if isinstance(value, tuple):
        texts = [typed(name, metavar, item) for item in value]
        return "=".join(texts) if metavar == "FIELD=VALUE" else ",".join(map(values.quoted, texts))
    if metavar in ("DURATION", "WHEN") and not isinstance(value, str):
        return _duration(value)
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f}min" if seconds % 60 == 0 else f"{seconds:f}".rstrip("0").rstrip(".") + "s"
