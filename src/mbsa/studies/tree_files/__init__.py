"""What `mbsa fta` finds out about Open-PSA and Galileo files."""
