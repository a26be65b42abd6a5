"""From a constructed code to a folder of files."""
