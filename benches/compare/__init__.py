"""Times the release binary beside other tools, on the same files and in the same run."""
