"""What a run keeps on disk: its journal, and CSV files."""
