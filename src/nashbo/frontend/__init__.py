"""What do people type and see? Python calls, study files, the command and the report."""
