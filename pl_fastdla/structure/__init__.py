"""Answers questions about a finished closure. Start reading at `questions`."""
