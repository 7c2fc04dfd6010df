"""Requests and answers: runs one question from end to end."""
