"""One module for each target. Exporters see only models and the timeline."""
