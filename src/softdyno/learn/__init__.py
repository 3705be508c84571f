"""Small learners and searches. They know no vehicles."""
