"""What users ask for, as short functions that call the parts below in order."""
