"""What is said about a solved problem: figures, alternatives, the summary and the layers."""
