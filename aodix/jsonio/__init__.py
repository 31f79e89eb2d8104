"""JSON for all three formats: reading, writing and schemas."""
