"""What was flown and heard against what was planned, and what to fly next."""
