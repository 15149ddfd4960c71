"""What is asked of a finished closure. Start at `questions`."""
