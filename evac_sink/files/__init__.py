"""Every file format and its guards. It knows nothing of roads or people."""
