"""Learners and searches. They know no vehicles."""
