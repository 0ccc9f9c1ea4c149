"""What several features share about files: records, atomic replacement and text tables."""
