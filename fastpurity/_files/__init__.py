"""Files on disk: reading arrays safely, replacing files whole, and resumable runs."""
