"""Files, text, limits, reports and the pydantic base. Nothing here knows any music."""
