"""A summary in sentences and tables. The terminal and the page show the same ones."""
