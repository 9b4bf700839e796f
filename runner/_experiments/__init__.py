"""Studies on runs of a fixed length, and published figures beside those of any study."""
