"""The one place where input enters: files become checked layers."""
