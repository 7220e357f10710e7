"""What is said about a solved problem: its flow, alternatives, the summary and the layers."""
