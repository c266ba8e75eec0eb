"""One folder for each feature: its analysis, options, layer, panel and commands. None imports another."""
