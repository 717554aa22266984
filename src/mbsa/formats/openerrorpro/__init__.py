"""OpenErrorPro's files, and the commands in them."""
