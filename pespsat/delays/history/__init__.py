"""What records of past days tell: which trains pass delay on, and how much of it is primary."""
