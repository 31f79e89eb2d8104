"""Text, limits, reports and the pydantic base. Nothing here knows any music."""
