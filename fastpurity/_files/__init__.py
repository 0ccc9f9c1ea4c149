"""Files on disk: records and recipes, containers, resumable runs, and other people's arrays."""
