"""What a pass leaves for production: the settings with no year pinned, and the layouts of the old files."""
