"""What every other folder uses: errors, limits, arrays, files and threads."""
