"""Write layers and pages without ever damaging what is there."""
