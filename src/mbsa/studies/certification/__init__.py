"""What certification asks of a failure condition besides its probability."""
